"""A verdict must fit its evidence. These are the recipes of `make validity`, on real photos of one camera."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import sensorprint
from benchmarks.bench import plain_fingerprint
from benchmarks.validity import studies
from benchmarks.validity.cases import Case
from benchmarks.validity.overlays import GRAINS, MARKS, WATERMARKS, rounded
from benchmarks.validity.recipes import ACCIDENTS, ATTACKS, FOUND, Marking
from benchmarks.validity.tables import Measured, wrong
from sensorprint import attack, read_photo
from sensorprint.attribution.scores import attribute
from sensorprint.geometry.region import Geometry
from sensorprint.lab.cameras import PUBLISHED_ONLY, enroll_cast
from sensorprint.lab.sources import Cast
from sensorprint.lab.trials import Question, run_trials
from sensorprint.method import METHOD
from sensorprint.noise.denoising import residual
from sensorprint.noise.planes import pixel_luminance
from sensorprint.report.sentences.cameras import camera_warnings
from sensorprint.roles import ROLES

TEXT, GRAIN, STAMP = "tiled text at 6%", "a grain of σ 2", "a maker's stamp"
COUNTS = {"seneca/reference": 20, "seneca/private": 20, "seneca/public": 30, "seneca/genuine": 6, "lewis": 3}


@cache
def _cast(photos):
    region = Geometry.choose((1536, 1024), studies.SMALL)
    reference, private, public, genuine, foreign = (
        [region.cut(read_photo(path).pixels).copy() for path in sorted((photos / folder).iterdir())[:count]]
        for folder, count in COUNTS.items()
    )
    return Cast("seneca", region.shape, 3, reference, private, [], public, genuine, foreign)


@pytest.fixture
def cast(photos):
    return _cast(photos)


@cache
def enrolled(cast, marking=None):
    return Case(marking(cast) if marking else cast)


def examined(cast, recipe):
    case = enrolled(cast, recipe.marking)
    return case.examine(recipe.questioned(case, cast))


def named(*starts):
    return [each for each in (*FOUND, *ATTACKS, *ACCIDENTS) if each.name.startswith(starts)]


KINDS = [
    *named(
        TEXT,
        GRAIN + ":",
        "a coarse grain",
        "a grain of σ 4",
        "a grain of σ 3",
        "a multiplied grain on all",
        "planted only where",
    ),
    *(each for each in (*FOUND, *ATTACKS) if each.marking is None and not each.wins),
]


@pytest.mark.parametrize("recipe", KINDS, ids=lambda recipe: recipe.name)
def test_no_innocent_is_forged_and_no_forgery_is_consistent(cast, recipe):
    verdicts = [result.verdict for result in examined(cast, recipe)]
    assert verdicts
    assert wrong(recipe) not in verdicts


@pytest.mark.parametrize(
    ("start", "verdict"),
    [
        (f"{TEXT}: a genuine", "consistent"),
        (f"{TEXT}: a forgery", "forged"),
        (f"{GRAIN}: a genuine photo without", "consistent"),
        (f"{GRAIN}: a forgery from the originals", "forged"),
    ],
)
def test_an_overlay_on_the_public_photos_does_not_silence_the_test(cast, start, verdict):
    results = [result for recipe in named(start) for result in examined(cast, recipe)]
    assert {result.verdict for result in results if result.attribution.matched} == {verdict}


@pytest.mark.parametrize("name", [TEXT, GRAIN])
def test_an_enrolment_tells_of_an_overlay(cast, name):
    (warning,) = camera_warnings(enrolled(cast, Marking((WATERMARKS | GRAINS)[name])).camera)
    assert warning.startswith("A fixed overlay was found")
    assert camera_warnings(enrolled(cast).camera) == ()


@pytest.mark.parametrize(
    ("start", "role", "most"),
    [("a forgery from the private", "private", 20), ("a forgery from three", "private", 3)],
)
def test_stolen_controls_are_named_as_perhaps_published(cast, start, role, most):
    (recipe,) = named(start)
    for result in examined(cast, recipe):
        said = " ".join(result.reasons)
        assert (result.ground, result.likelihood_ratio) == ("misfit", None)
        assert "may have been published" in said
        assert any(f"{role}-{number}," in said for number in range(most))


def test_a_photo_that_is_set_aside_leaves_its_evidence_behind(cast):
    """Half of the picture is a blur of a public photo, whose noise lies over all of it."""
    (recipe,) = named("all of one photo's noise")
    for number, result in enumerate(examined(cast, recipe)):
        assert result.verdict == "inconclusive"
        assert f"public-{number}" in result.reasons[0]


@pytest.mark.parametrize("name", [*MARKS, TEXT, GRAIN])
def test_one_overlay_does_not_make_two_cameras_one(cast, name):
    found = studies.stamped(cast, name)
    assert (found.foreign_matched, found.mixed_groups, found.told) == (0, 0, True)
    assert found.own_matched >= 4 or name not in MARKS


@pytest.mark.parametrize(
    ("name", "own", "foreign"), [(STAMP, "consistent", "no_match"), (GRAIN, "inconclusive", "inconclusive")]
)
def test_a_camera_with_an_overlay_on_every_photo_claims_no_stranger(cast, tmp_path, name, own, foreign):
    def marked(photos):
        return [attack.saved((MARKS | GRAINS)[name](pixels), 92) for pixels in photos]

    roles = {role: marked(getattr(cast, role)[:16]) for role in ROLES}
    assert "A fixed overlay was found" in sensorprint.enroll(tmp_path / "camera", **roles).camera.warnings[0]
    results = sensorprint.examine(tmp_path / "camera", marked([cast.genuine[1], cast.foreign[0]])).results
    assert [result.verdict for result in results] == [own, foreign]
    assert not sensorprint.match(marked(cast.foreign), tmp_path / "camera").results[0].matched


def test_an_album_is_sorted_by_what_an_overlay_leaves(cast):
    photos = [attack.saved(MARKS[STAMP](pixels), 92) for pixels in (*cast.foreign, *cast.reference)]
    grouping = sensorprint.group(photos)
    groups = [result.group for result in grouping.results]
    assert 1 not in groups[:3]
    assert groups[3:].count(1) >= 15
    assert "A fixed overlay was found" in grouping.warnings[0]
    assert sensorprint.group(cast.reference).warnings == ()


def test_a_fingerprint_from_elsewhere_that_holds_a_stamp_matches_no_stranger(cast):
    stamped = plain_fingerprint(map(MARKS[STAMP], cast.reference))
    strangers = [MARKS[STAMP](pixels) for pixels in cast.foreign]
    results = sensorprint.match(strangers, stamped, search=True).results
    assert [result.matched for result in results] == [False] * 3
    assert all("A fixed overlay was found" in result.notes[0] for result in results)
    assert not attribute(
        residual(cast.genuine[0]), pixel_luminance(cast.genuine[0]) * stamped, METHOD
    ).overlaid


@pytest.mark.parametrize("quality", [None, 90])
def test_the_planted_share_goes_by_the_last_saving(cast, quality):
    """The forger's pictures have been JPEGs before, which has taken nothing from the planting."""
    estimate = attack.estimate(cast.public)
    results = enrolled(cast).examine(
        attack.saved(attack.plant(each, estimate, 1.5), quality) for each in cast.foreign
    )
    assert 0.8 <= np.median([result.planted_share.estimate for result in results]) <= 1.25


def test_the_published_statistics_owe_nothing_to_the_echo_test(cast):
    dark = [
        rounded(0.15 * pixels + np.random.default_rng(n).normal(0, 4, pixels.shape))
        for n, pixels in enumerate(cast.genuine[2:])
    ]
    cast = replace(cast, public=[*cast.public, *dark])
    camera, bare = enroll_cast(cast), enroll_cast(cast, method=PUBLISHED_ONLY)
    assert camera.enrolled().faint.sum() >= 2
    forged = attack.plant(cast.foreign[0], attack.estimate(cast.public), 1.5)
    for pixels, verdict in ((forged, "forged"), (cast.genuine[0], "consistent")):
        results = [
            next(run_trials(each, [Question("", 0, pixels)], pfa=pfa)).result
            for each, pfa in ((camera, 1e-300), (camera, 0.001), (camera, 0.999), (bare, 0.001))
        ]
        assert results[1].verdict == verdict
        assert len({(each.pooled.V, each.pooled.L) for each in results[:3]}) == 1
        for result in results:
            assert result.triangle.public.sum() == len(cast.public)
            assert np.array_equal(result.triangle.z, results[0].triangle.z)


def test_the_page_shows_a_wrong_verdict_and_the_run_then_fails():
    right = {True: {"forged": 5}, False: {"consistent": 5}}
    outcomes = [
        studies.Outcome(each.name, "a", Counter(right[each.forgery]))
        for each in (*FOUND, *ATTACKS, *ACCIDENTS)
    ]
    clean = studies.Clean("a", np.linspace(0.02, 1, 50), Counter(consistent=50))
    stamped = studies.Stamped(STAMP, "a", 6, 6, 0, 6, 0, True)
    sound = Measured(outcomes, [studies.Shares("a", [1.0], [])], [clean], [stamped])
    assert list(sound.faults()) == []
    assert "**5" not in sound.page()

    outcomes = [outcomes[0]._replace(verdicts=Counter(forged=5)), *outcomes[1:]]
    clean = studies.Clean("a", np.linspace(0, 0.2, 50), Counter(consistent=48, inconclusive=2))
    unsound = replace(sound, outcomes=outcomes, clean=[clean], stamped=[stamped._replace(mixed_groups=1)])
    assert len(list(unsound.faults())) == 5
    assert "**5 `forged`**" in unsound.page()
