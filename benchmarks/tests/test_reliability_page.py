"""The command behind docs/reliability.md, on studies small enough for a test."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.reliability import tables
from benchmarks.reliability.copies.cases import TRIAL
from benchmarks.reliability.extent.studies import TRIAL as EXTENT_TRIAL
from benchmarks.reliability.extent.tables import cllr
from benchmarks.reliability.page import Measured, write_page
from benchmarks.reliability.strangers import COMPARISON
from benchmarks.reliability.studies import SPLITS, Study, run
from benchmarks.reliability.tasks import COMPRESSED, LOSSLESS, MATCHING, Task
from sensorprint.lab.sources import Counts
from sensorprint.lab.trials import GENUINE


def test_the_page_counts_what_the_trials_found(tmp_path):
    task = Task(degraded=True, foreign=True, forgers={LOSSLESS: (1, 8), COMPRESSED: (1, 8), MATCHING: (8,)})
    study = Study("", "simulator", (256, 256), Counts(20, 12, 0, 8, 8, 2), task=task)
    trials = run(study, tmp_path, tmp_path, None)
    assert sum(trials["kind"] == GENUINE) == 8
    assert set(trials[trials["stolen"] == 1]["named_rightly"]) == {1}

    trials["outcome"][0] = "forged"
    parts = [("alarms", split) for split in SPLITS]
    parts += [(part, "random") for part in ("power", "attacks", "sets", "set tiles", "enrolments")]
    results = [(replace(study, part=part, camera="vivo", split=split), trials) for part, split in parts]
    compared = [
        ("vivo", against, part, pce, pce > 60)
        for against, pce in (("pixel", 5), ("pixel", 9), ("vivo-other", 70))
        for part in ("whole", "tile")
    ]
    peaks = {"pixel": {"lattice": np.array([[32, 0]]), "own": np.array([7, 0]), "photo": np.array([5, 0])}}
    names = np.array(["pixel"] * 4 + ["redmi"] * 4)
    others = {
        "enrolments": {"rows": np.array([[1000, 10], [1000, 30]])},
        "groups": {"set": names, "group": np.array([1, 1, 1, 0, 2, 2, 2, 1])},
        "public": {"rows": np.array([[2, 2, 0, 1, 11, 5, 6]])},
        "references": {"counts": np.array([5, 0, 0, 8])},
        "clean": {"counts": np.array([1, 5000])},
    }
    edited = [("0.5 90", "genuine", *each) for each in (("forged", 1e-4, True), ("no_match", np.nan, False))]
    edited += [("0.5 90", "forged", "forged", 1e-9, True), ("0.5 90", "foreign", "no_match", np.nan, False)]
    for name in ("edits", "phones a", "limits", "alarms a 0", "strangers"):
        others[f"copies {name}"] = {"trials": np.array(edited[:2] if "alarms" in name else edited, TRIAL)}
    shown = [
        ("vivo", "forged", "lossless", "forged", True, 5, 900, 0.9, 0.7, 1.2, 24, np.nan, np.nan),
        ("vivo", "genuine", "lossless", "consistent", True, 0, 900, 0.2, 0.1, 0.3, 2, 1, np.nan),
    ]
    for name in ("share vivo", "growth vivo", "pieces"):
        others[f"extent {name}"] = {"trials": np.array(shown, EXTENT_TRIAL)}
    write_page(
        Measured(results, np.array(compared, COMPARISON), peaks, others, "abc1234"), tmp_path / "page.md"
    )
    page = (tmp_path / "page.md").read_text("utf-8")
    assert "| time | 8 | 12.50% (2.24–47.09) |" in page
    assert "| every other model | 0 of 2 | 9 | 0 of 2 | 9 |" in page
    assert "| `vivo` against `vivo-other` | 1 of 1 | 70 |" in page
    assert "| `pixel` | (32, 0) | +7.0 → +0.0 |" in page
    assert "2.00% on average and 3.00% at worst. 1 of them" in page
    assert "| `pixel` | 4 | 3 | 1 | `redmi` |" in page
    assert "index is 0.32" in page
    assert "| 2 | 2 | 0 | 1 of 11 | 5 of 6 |" in page
    assert "| 0.5 90 | 1 of 1 | 0 of 2 | 1 of 2 |" in page
    assert "| 0.5 | 90 | 1 of 2 | 1 of 1 | – | 1 of 2 |" in page
    assert "| all | 1 of 2 | 100.00% " in page
    assert "| **`vivo`** | 0.90 | – | 0.20 | – | 1 of 1 | 0 of 1 |" in page
    assert "| those above | 0.82 | 0 of 1 | 1 of 1 | 0 of 1 |" in page
    assert "edits 0 of 1 foreign" in page
    assert (tmp_path / "figures/false-alarms.png").read_bytes().startswith(b"\x89PNG")

    trials["outcome"][trials["kind"] == LOSSLESS] = "forged"
    trials["outcome"][trials["kind"] == COMPRESSED] = "consistent"
    rows = tables.attacks([(replace(study, part="attacks"), trials)])
    assert f"| {LOSSLESS} | 2 of 2 [" in rows
    assert f"| {COMPRESSED} | 0 of 2 [" in rows


def test_cllr_equals_that_of_nfis_lir():
    """The figure is that of `lir.metrics.cllr` in lir 1.3.1."""
    assert cllr(np.array([24, 3, 0.5]), np.array([1 / 16, 0.2, 2, 1 / 16])) == pytest.approx(0.5960142718)
