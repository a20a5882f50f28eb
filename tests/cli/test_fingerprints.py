from pathlib import Path

import numpy as np
import pytest
import scipy.io

pytestmark = pytest.mark.usefixtures("case")


def test_match_gives_a_result_for_each_photo_and_fingerprint(run):
    assert "256×256, from 12 photos" in run("fingerprint reference -o own.npz").out
    outcome = run(
        "match questioned/foreign.jpg questioned/genuine.jpg --against camera --against own.npz --json"
    )
    assert (outcome.status, outcome.json["schema"]) == (0, 1)
    results = outcome.json["results"]
    assert all(result.keys() >= {"path", "against", "rho", "pce", "matched", "error"} for result in results)
    assert {(Path(r["path"]).stem, r["against"]): r["matched"] for r in results} == {
        (photo, against): photo != "foreign"
        for photo in ("foreign", "genuine")
        for against in ("camera", "own.npz")
    }


def test_match_goes_on_after_an_unusable_file(run):
    outcome = run("match missing.jpg questioned/genuine.jpg --against camera")
    assert outcome.status == 1
    rows = {line.split()[0]: line for line in outcome.out.splitlines()[1:3]}
    assert "genuine.jpg" in rows["match"]
    assert "missing.jpg" in rows["error"]


def test_a_fingerprint_is_written_from_the_usable_photos(run):
    outcome = run("fingerprint reference missing.jpg -o own.npy --crop 128x64")
    assert outcome.status == 1
    assert "128×64, from 12 photos" in outcome.out
    assert "missing.jpg" in outcome.err
    assert Path("own.npy").exists()


def test_a_users_own_variables_are_not_overwritten(run):
    scipy.io.savemat("notes.mat", {"measurements": np.eye(40)})
    outcome = run("fingerprint reference -o notes.mat")
    assert (outcome.status, "not overwritten" in outcome.err) == (1, True)
    assert "measurements" in scipy.io.loadmat("notes.mat")


@pytest.mark.parametrize("output", ["camera/own.npz", "reference/reference-000.jpg", "own.txt"])
def test_the_output_is_checked_before_any_work(run, monkeypatch, output):
    monkeypatch.setattr("sensorprint.fingerprint", lambda *_, **__: pytest.fail("too late"))
    outcome = run(f"fingerprint reference -o {output}")
    assert outcome.status == 2
    assert output in outcome.err
    with pytest.raises(pytest.fail.Exception, match="too late"):
        run("fingerprint reference -o own.npz")
