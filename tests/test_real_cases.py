"""Whole cases on real photos, at full size and with the default settings."""

import json
import re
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
    assert sorted(len(each["stolen"]) for each in truth.values()) == [4, 4, 35, 35, 70, 70]
    for result in forged:
        named = {Path(photo.path).name for photo in result.stolen}
        stolen = set(truth[Path(result.path).name]["stolen"])
        # With all 70 stolen no public photo can be named wrongly, so nearly all must be named.
        assert named <= stolen and len(named) >= 0.9 * len(stolen)
        assert 0.4 < result.planted_share.low < 1 < result.planted_share.high


def test_the_manuals_two_photos_have_its_numbers(shared, seneca_camera):
    photos = [shared / "photos/seneca" / name for name in ("forged/forged-1.jpg", "genuine/IMG_0450.jpg")]
    page = (Path(__file__).parents[1] / "docs/method.md").read_text("utf-8")
    steps = re.findall(r"^\| [1-7] \|.*\? [^|]*\| (.*) \| (.*) \|$", page, re.MULTILINE)
    for shown, result in zip(
        zip(*steps, strict=True), sensorprint.examine(seneca_camera, photos).results, strict=True
    ):
        points, p_value = result.triangle, result.pooled.p_value
        assert shown == (
            f"yes, PCE {result.attribution.pce:.0f}",
            "yes" if result.set_aside else "no",
            *(f"at most {points.correlation[role].max():.3f}" for role in (points.private, points.public)),
            f"p = {p_value:.1g}" if p_value < 0.001 else f"p = {p_value:.2f}",
            f"{result.planted_share.estimate:.2f}",
            result.ground,
        )


def test_caliterra(shared, tmp_path):
    photos, camera = shared / "photos/caliterra", tmp_path / "camera"
    sensorprint.enroll(camera, **{role: photos / role for role in ("reference", "private", "public")})
    assert verdicts(camera, photos / "genuine") == ["consistent"] * 10
    foreign = sorted((shared / "photos/lewis").iterdir())[::4]
    sensorprint.forge(foreign, stolen=photos / "public", output=tmp_path / "f", camera=camera, quality=92)
    assert verdicts(camera, tmp_path / "f") == ["forged"] * 6
