"""A program written against a release keeps working: its surface may grow, and nothing in it may go."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.promises import surface

ALLOWED = {
    # The manual lets programs read results, and never make them. So a result may gain a field.
    "sensorprint.PhotoResult": ["ground keyword_only required"],
    # It now searches unless told not to. CHANGELOG.md has the step.
    "sensorprint.match": ["search keyword_only False"],
}


@pytest.fixture(params=["surface-1.json", "surface-2.json"])
def release(request):
    return json.loads(Path(__file__).with_name(request.param).read_text())


@cache
def today(part):
    return getattr(surface, part)()


def breaks(released, now):
    """The released parameters that a call can no longer rely on, and new ones that it would have to give."""
    positional = [each for each in released if " positional" in each]
    moved = [
        old for old, new in zip(positional, [*now, *[None] * len(positional)], strict=False) if old != new
    ]
    gone = [each for each in released if each not in now]
    demanded = [
        each for each in now if each not in released and each.endswith("required") and "var_" not in each
    ]
    return sorted({*moved, *gone, *demanded})


def test_every_name_takes_the_arguments_that_it_took(release):
    now = today("calls")
    assert sorted(release["calls"].keys() - now.keys()) == []
    for name, released in release["calls"].items():
        assert breaks(released, now[name]) == ALLOWED.get(name, []), name


@pytest.mark.parametrize("part", ["flags", "outputs"])
def test_every_flag_and_key_is_still_there(release, part):
    assert len(release[part]) > 50
    # Which constants there are belongs to the method, and changes with its digest.
    promised = {each for each in release[part] if ".settings." not in each}
    assert sorted(promised - set(today(part))) == []


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, False),
        (lambda a, b=1, e=0, *, c=2: 0, False),
        (lambda a, e=0, b=1, *, c=2: 0, True),
        (lambda a, b=2, *, c=2: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_the_comparison_tells_growth_from_a_break(changed, broken):
    released = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert bool(breaks(released, surface.parameters(changed))) == broken
