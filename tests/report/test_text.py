import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensorprint.report import text
from tests.report import made_up


@pytest.mark.parametrize(
    ("name", "shown"), [*made_up.UNPRINTABLE.items(), *((n, n) for n in made_up.HOSTILE)]
)
def test_names_are_shown_as_typed_or_spelt_out(name, shown):
    assert text.printable(name) == shown


def test_no_control_character_or_surrogate_survives():
    shown = text.printable("".join(map(chr, range(0x10000))))
    assert {unicodedata.category(character) for character in shown}.isdisjoint({"Cc", "Cs", "Zl", "Zp"})
    assert {unicodedata.bidirectional(c) for c in shown}.isdisjoint({"LRO", "RLO", "LRE", "RLE", "RLI"})


@given(st.text(), st.integers(3, 30))
def test_a_shortened_name_keeps_both_ends(name, width):
    short = text.shortened(name, width)
    assert len(short) == min(width, len(name))
    assert (short[:1], short[-1:]) == (name[:1], name[-1:])


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1.0, "1"), (0.0312, "0.031"), (0.00012, "0.00012"), (3.21e-7, "3.2e-7"), (0, "< 1e-99")],
)
def test_probabilities(value, shown):
    assert text.probability(value) == shown


@pytest.mark.parametrize(("rate", "shown"), [(0.001, "1 in 1,000"), (0.03, "1 in 33"), (0.4, "1 in 2.5")])
def test_rates(rate, shown):
    assert text.one_in(rate) == shown
