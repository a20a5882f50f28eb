import json

import numpy as np
import pytest
from PIL import Image

from sensorprint import enroll, examine
from sensorprint.api.forge import forge
from sensorprint.attack import estimate, plant
from sensorprint.errors import PhotoError, UsageError
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.photos import file_sha256, read_photo

VICTIM, OTHER = SimulatedCamera((192, 256), seed=1), SimulatedCamera((192, 256), seed=2)
PUBLIC = [VICTIM.photo(100 + 7 * index) for index in range(24)]


@pytest.fixture(scope="module")
def camera(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forging") / "camera"
    reference, private = [VICTIM.flat(i) for i in range(15)], [VICTIM.photo(3 * i) for i in range(24)]
    enroll(folder, reference=reference, private=private, public=PUBLIC)
    return folder


def test_a_forgery_is_equation_2_with_a_record_and_no_metadata(tmp_path):
    exif = Image.Exif()
    exif[0x010F] = "Victim Corp"
    for index in range(3):
        Image.fromarray(PUBLIC[index]).save(tmp_path / f"{index}.png", exif=exif)
    stolen = sorted(tmp_path.glob("*.png"))
    (result,) = forge(OTHER.photo(0), stolen=stolen, output=tmp_path / "out", alpha=0.5).results
    assert np.array_equal(read_photo(result.path).pixels, plant(OTHER.photo(0), estimate(PUBLIC[:3]), 0.5))
    assert b"Victim Corp" in stolen[0].read_bytes()
    assert b"Victim Corp" not in (tmp_path / "out/array-0.png").read_bytes()
    record = json.loads((tmp_path / "out/array-0.png.json").read_text())
    assert (record["alpha"], record["sha256"]) == (0.5, file_sha256(result.path))
    assert [entry["sha256"] for entry in record["stolen"]] == [file_sha256(path) for path in stolen]


@pytest.mark.parametrize("quality", [None, 90])
@pytest.mark.parametrize("turns", [0, 1])
def test_the_saved_file_just_passes_the_camera_s_attribution(tmp_path, camera, quality, turns):
    photo = np.rot90(OTHER.photo(1), turns)
    (result,) = forge(photo, stolen=PUBLIC, output=tmp_path, camera=camera, quality=quality).results
    found = examine(camera, result.path).results[0].attribution
    assert found.matched
    assert found.rho_threshold <= found.rho < 1.2 * found.rho_threshold
    assert result.rho == pytest.approx(found.rho, rel=0.01)


def test_aiming_only_at_a_match_needs_no_more_strength(tmp_path, camera):
    usual, weakest = (
        forge(OTHER.photo(1), stolen=PUBLIC, output=tmp_path / aim, camera=camera, aim=aim).results[0]
        for aim in ("rho", "match")
    )
    assert weakest.alpha <= usual.alpha * 1.02
    assert examine(camera, weakest.path).results[0].attribution.matched


def test_a_turned_stolen_photo_is_turned_back_or_else_left_out(tmp_path, camera):
    flat = VICTIM.flat(50)
    upright, turned = (
        forge(OTHER.photo(1), stolen=[*PUBLIC[:3], each], output=tmp_path / name, camera=camera).results[0]
        for name, each in (("a", flat), ("b", np.rot90(flat)))
    )
    assert file_sha256(upright.path) == file_sha256(turned.path)
    blind = forge(OTHER.photo(1), stolen=[*PUBLIC[:3], np.rot90(flat)], output=tmp_path / "c", alpha=1)
    assert len(blind.stolen) == 3 and "192×256" in blind.problems[0].message


def test_a_larger_photo_is_cut_and_a_bad_one_does_not_end_the_batch(tmp_path):
    (tmp_path / "broken.jpg").write_bytes(b"")
    large = SimulatedCamera((256, 320), seed=2).photo(0)
    photos = [tmp_path / "broken.jpg", large[:100], large]
    broken, small, cut = forge(photos, stolen=PUBLIC[:4], output=tmp_path / "out", psnr=50).results
    assert "broken.jpg" in broken.error and "320×100" in small.error
    assert cut.psnr == pytest.approx(50, abs=0.1) and "centre" in cut.notes[0]
    record = json.loads((tmp_path / "out/array-2.png.json").read_text())
    assert record["source"]["region"] == [32, 32, 256, 192]
    assert len(list((tmp_path / "out").iterdir())) == 2


def test_nothing_is_overwritten_and_equal_names_stay_apart(tmp_path):
    for index, name in enumerate(("a.png", "a.tif")):
        Image.fromarray(OTHER.photo(index)).save(tmp_path / name)
    before = file_sha256(tmp_path / "a.png")
    first, second = forge(tmp_path, stolen=PUBLIC[:2], output=tmp_path, alpha=1).results
    assert "never overwritten" in first.error and second.path.endswith("a-2.png")
    assert file_sha256(tmp_path / "a.png") == before


@pytest.mark.parametrize("options", [{"launder": True}, {"own": [OTHER.flat(0)]}, {"attack": "dispersed"}])
def test_variants_change_the_forgery_and_keep_16_bits(tmp_path, options):
    photo = OTHER.photo(0).astype(np.uint16) * 257
    plain, variant = (
        read_photo(
            forge(photo, stolen=PUBLIC[:4], output=tmp_path / name, alpha=1, **more).results[0].path
        ).pixels
        for name, more in (("a", {}), ("b", options))
    )
    assert variant.dtype == np.uint16
    assert 0 < np.abs(variant / 257 - plain / 257).mean() < 4


@pytest.mark.parametrize(
    "options", [{}, {"alpha": 1, "psnr": 50}, {"alpha": np.nan}, {"psnr": -1}, {"alpha": 1, "quality": 101}]
)
def test_wrong_calls_write_nothing(tmp_path, options):
    with pytest.raises(UsageError):
        forge(OTHER.photo(0), stolen=PUBLIC[:2], output=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_missing_stolen_photos_are_named(tmp_path):
    with pytest.raises(PhotoError, match="absent"):
        forge(OTHER.photo(0), stolen=tmp_path / "absent", output=tmp_path, alpha=1)
