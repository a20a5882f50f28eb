"""Which of a benchmark's tries counts."""

from itertools import accumulate, count

import pytest

from benchmarks import host


@pytest.mark.parametrize(
    ("withheld", "kept", "tries"), [([0.05], 0, 1), ([1, 0.05], 1, 2), ([1, 0.3, 0.5], 1, 3)]
)
def test_the_first_undisturbed_try_counts_or_else_the_least_disturbed(monkeypatch, withheld, kept, tries):
    readings, measured = accumulate(part for each in withheld for part in (0, each)), count()
    monkeypatch.setattr(host, "withheld", lambda: next(readings))
    monkeypatch.setattr(host, "time", type("Clock", (), {"perf_counter": count().__next__}))
    assert (host.undisturbed(lambda: next(measured), 2), next(measured)) == (kept, tries)
