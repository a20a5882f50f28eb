"""Whole cases on real photos, at full size and with the default settings."""

import json
from pathlib import Path

import sensorprint


def verdicts(camera, photos, **options):
    return [result.verdict for result in sensorprint.examine(camera, photos, **options).results]


def test_seneca(shared, seneca_camera):
    photos = shared / "photos"
    assert verdicts(seneca_camera, photos / "seneca/genuine") == ["consistent"] * 26
    assert (
        verdicts(seneca_camera, sorted((photos / "lewis").iterdir())[::3], search=False) == ["no_match"] * 8
    )
    assert verdicts(seneca_camera, min((photos / "lewis").iterdir())) == ["no_match"]
    forged = sensorprint.examine(seneca_camera, photos / "seneca/forged").results
    assert [result.verdict for result in forged] == ["forged"] * 6
    truth = json.loads((photos / "seneca/forged-truth.json").read_text())
    for result in forged:
        named = {Path(photo.path).name for photo in result.stolen}
        stolen = set(truth[Path(result.path).name]["stolen"])
        assert named == stolen if len(stolen) == 4 else named <= stolen


def test_caliterra(shared, tmp_path):
    photos, camera = shared / "photos/caliterra", tmp_path / "camera"
    sensorprint.enroll(camera, **{role: photos / role for role in ("reference", "private", "public")})
    assert verdicts(camera, photos / "genuine") == ["consistent"] * 10
    foreign = sorted((shared / "photos/lewis").iterdir())[::4]
    sensorprint.forge(foreign, stolen=photos / "public", output=tmp_path / "f", camera=camera, quality=92)
    assert verdicts(camera, tmp_path / "f") == ["forged"] * 6
