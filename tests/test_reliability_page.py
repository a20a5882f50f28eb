"""The command behind docs/reliability.md, on studies small enough for a test."""

from benchmarks.reliability import tables
from benchmarks.reliability.page import write_page
from benchmarks.reliability.studies import SPLITS, Study, run
from benchmarks.reliability.tasks import COMPRESSED, LOSSLESS, Task
from sensorprint.lab.sources import Counts
from sensorprint.lab.trials import GENUINE


def test_the_page_counts_what_the_trials_found(tmp_path):
    forgers = {LOSSLESS: (1, 8), COMPRESSED: (1, 8)}
    study = Study("", "simulator", (256, 256), Counts(20, 12, 0, 8, 8, 2), task=Task(True, forgers))
    trials = run(study, tmp_path, None)
    assert sum(trials["kind"] == GENUINE) == 8
    assert set(trials[trials["stolen"] == 1]["named_rightly"]) == {1}

    trials["outcome"][0] = "forged"
    parts = [("alarms", split) for split in SPLITS] + [("power", "random"), ("attacks", "random")]
    results = [
        (Study(part, "a", study.size, study.counts, split, task=study.task), trials) for part, split in parts
    ]
    write_page(results, tmp_path / "page.md")
    assert "| time | 8 | 12.50% (2.24–47.09) |" in (tmp_path / "page.md").read_text("utf-8")
    assert (tmp_path / "figures/false-alarms.png").read_bytes().startswith(b"\x89PNG")

    trials["outcome"][trials["kind"] == LOSSLESS] = "forged"
    trials["outcome"][trials["kind"] == COMPRESSED] = "consistent"
    assert tables.winners(study, trials) == [COMPRESSED]
