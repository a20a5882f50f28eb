import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from sensorprint import attack, enroll, examine
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.lab import cameras, records
from sensorprint.lab.experiments import experiment
from sensorprint.lab.measurement import measure
from sensorprint.lab.plan import make_plan
from sensorprint.lab.results import select
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.lab.sources import Counts, Folders, Simulator, Tiles
from sensorprint.lab.trials import Question, run_trials
from sensorprint.method import METHOD
from sensorprint.runtime.executor import Threads
from tests.case import count_calls

pytestmark = pytest.mark.slow

SOURCE = Simulator(SimulatedCamera(seed=0, channels=1))
SMALL = {
    "quick": True,
    "sizes": ((128, 96),),
    "candidates": (24, 30),
    "stolen": (4, 24),
    "forged": 8,
    "genuine": 12,
}


@pytest.fixture(scope="module")
def unbroken():
    return experiment("paper", SOURCE, executor=Threads(1), **SMALL)


def same(first, second):
    return all(
        getattr(first, key).tobytes() == getattr(second, key).tobytes()
        for key in ("trials", "fixed", "points")
    )


def test_the_default_plan_is_the_paper_s():
    plan = make_plan("paper", Simulator())
    assert plan.sizes == ((1936, 1296), (1024, 1024))
    assert plan.counts(Simulator()) == Counts(100, 300, 300, 1000, 375, 300)
    assert (plan.k, plan.draws, plan.example, plan.curve[0], plan.curve[-1]) == (60, 30_000, 100, 4, 600)
    assert (plan.stolen_of(600)[-1], plan.stolen_of(1000)[-1]) == (600, 1000)


def test_the_engine_gives_the_numbers_of_examine(tmp_path):
    cast = next(SOURCE.casts((128, 96), Counts(12, 24, 0, 24, 3, 0)))
    enroll(
        tmp_path / "camera",
        reference=list(cast.reference),
        private=list(cast.private),
        public=list(cast.public),
    )
    expected = examine(tmp_path / "camera", list(cast.genuine)).results
    trials = run_trials(
        cameras.enroll_cast(cast), [Question("", 0, pixels) for pixels in cast.genuine], pfa=0.001
    )
    for ours, theirs in zip((trial.result for trial in trials), expected, strict=True):
        assert (ours.verdict, ours.attribution, ours.pooled) == (
            theirs.verdict,
            theirs.attribution,
            theirs.pooled,
        )
        assert ours.pooled is not None


def test_forgeries_just_pass_and_genuine_photos_pass_the_same_threshold(unbroken):
    rows = select(unbroken.trials, (128, 96), candidates=30)
    forged, genuine = rows["rho"][rows["alpha"] > 0], rows["rho"][rows["stolen"] == 0]
    assert 6 <= len(genuine) <= 12 and len(forged) >= 8
    assert forged.max() < 1.1 * forged.min()
    assert genuine.min() > 0.98 * forged.min()


def test_stolen_photos_lie_above_the_line_and_forgeries_are_caught(unbroken):
    z = {
        role: unbroken.points["z"][unbroken.points["role"] == role]
        for role in ("private", "stolen", "unused")
    }
    assert z["private"].std(ddof=1) == pytest.approx(1)
    assert z["stolen"].min() > z["unused"].max()
    assert all(row.pd["V"].value > 0.8 and row.pd["echo"].value > 0.8 for row in unbroken.setup_b)


def test_published_only_gives_the_same_l_and_v(unbroken):
    lean = experiment("paper", SOURCE, published_only=True, **SMALL)
    for name in ("L", "V"):
        np.testing.assert_allclose(lean.trials[name], unbroken.trials[name], rtol=1e-6)
    assert "echo" not in lean.setup_b[0].pd


def test_disk_and_threads_change_nothing_and_the_files_hold_the_results(tmp_path, unbroken):
    assert same(experiment("paper", SOURCE, output=tmp_path, executor=Threads(2), **SMALL), unbroken)
    document = json.loads((tmp_path / "experiment.json").read_text())
    assert (document["photos"], document["plan"]["candidates"]) == ("simulated, monochrome", [24, 30])
    first = next(csv.DictReader((tmp_path / "setup-b.csv").read_text().splitlines()))
    assert float(first["low"]) == unbroken.setup_b[0].pd["L"].low
    assert "nan" not in (tmp_path / "trials.csv").read_text()
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.np[yz]")) < 50_000


@pytest.mark.parametrize(
    ("stage", "redone"),
    [("Measuring", (2, 1)), ("Examining stand-ins", (2, 1)), ("forger's", (0, 1)), ("and examining", (0, 0))],
)
def test_a_stopped_run_resumes_without_redoing_finished_steps(tmp_path, monkeypatch, unbroken, stage, redone):
    def stop(name, done, total):
        if stage in name:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        experiment("paper", SOURCE, output=tmp_path, progress=stop, **SMALL)
    # Windows deletes a lock's file when it is released.
    (tmp_path / "work/lock").unlink(missing_ok=True)
    work = count_calls(monkeypatch, "Builder", cameras), count_calls(monkeypatch, "estimates", attack)
    assert same(experiment("paper", SOURCE, output=tmp_path, **SMALL), unbroken)
    assert tuple(map(len, work)) == redone


def test_a_killed_process_resumes_to_the_same_numbers(tmp_path, unbroken):
    program = (
        "import sys, time; from tests.lab.test_experiments import *;"
        "wait = lambda stage, *_: 'and examining' in stage and (print(flush=True) or time.sleep(600));"
        "experiment('paper', SOURCE, output=sys.argv[1], progress=wait, **SMALL)"
    )
    call, root = [sys.executable, "-c", program, tmp_path], __file__.rsplit("tests", 1)[0]
    with subprocess.Popen(call, cwd=root, stdout=subprocess.PIPE) as process:
        waiting = process.stdout.readline()
        process.kill()
    assert waiting
    max(tmp_path.glob("work/**/arrays/*.npy"), key=lambda path: path.stat().st_size).write_bytes(b"cut short")
    step = max(tmp_path.glob("work/*/*.npz"), key=lambda path: path.stat().st_size)
    step.write_bytes(step.read_bytes()[:-9000] + bytes(8000) + step.read_bytes()[-1000:])
    assert same(experiment("paper", SOURCE, output=tmp_path, **SMALL), unbroken)


def test_a_folder_serves_one_experiment_and_one_run_at_a_time(tmp_path):
    parameters = records.parameters(make_plan("paper", SOURCE, **SMALL), SOURCE.record(), METHOD, {})
    with records.claim(tmp_path, parameters) as scratch:
        assert scratch == tmp_path / "work"
        with pytest.raises(SensorprintError, match="another run"):
            experiment("paper", SOURCE, output=tmp_path, **SMALL)
    with pytest.raises(UsageError, match="differs in seed"):
        experiment("paper", SOURCE, output=tmp_path, seed=1, **SMALL)
    with pytest.raises(UsageError, match="differs in source"):
        experiment("paper", Simulator(), output=tmp_path, **SMALL)
    with pytest.raises(UsageError, match="other files"):
        experiment("paper", SOURCE, output=tmp_path / "work", **SMALL)


@pytest.mark.parametrize(
    "options",
    [
        {"sizes": ("32x32",)},
        {"private": 2},
        {"shares": (1.5,)},
        {"stolen": (5000,)},
        {"roc_pfa": 0},
        {"colour": 1},
    ],
)
def test_impossible_plans_are_refused(options):
    with pytest.raises(UsageError):
        make_plan("paper", SOURCE, **options)


@pytest.fixture(scope="module")
def seneca(shared):
    roles = [shared / "photos/seneca" / role for role in ("reference", "private", "public", "genuine")]
    return Folders(roles, shared / "photos/lewis")


def test_on_real_tiles_v_beats_l_only_when_many_photos_were_stolen(seneca):
    result = experiment("setup-b", Tiles(seneca, 16), stolen=(4, 70), forged=12, published_only=True)
    few, every = ({name: rate.value for name, rate in row.pd.items()} for row in result.setup_b)
    assert abs(few["V"] - few["L"]) <= 0.1
    assert every["V"] - every["L"] >= 0.2


def test_the_simulator_measures_like_the_real_camera(seneca):
    real, simulated = measure(Tiles(seneca, 3), ((256, 256),), simulator=Simulator(count=3))
    for name in ("noise", "rho", "spread"):
        assert getattr(simulated, name) == pytest.approx(getattr(real, name), rel=0.3)
