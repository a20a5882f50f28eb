"""Changed, cut and missing files: found by `info`, explained by `examine`, and repaired by `enroll`."""

import json

import numpy as np
import pytest

from sensorprint import enroll, examine, info
from sensorprint.camera.camera import open_camera
from sensorprint.errors import CameraError
from sensorprint.method import METHOD
from sensorprint.store.encoding import seal
from sensorprint.store.layout import INDEX, SPARE_INDEX
from tests.case import contents

pytestmark = pytest.mark.slow

OF_A_PHOTO = ["pixels", "thumbnail", "planes", "sketch"]
OF_THE_CAMERA = [
    "fingerprint",
    "baseline",
    "sketches",
    "summaries",
    "products",
    "pools",
    "pool weights",
]
KINDS = [*OF_A_PHOTO, *OF_THE_CAMERA, "calibration", INDEX, SPARE_INDEX]


def file_of(camera, kind):
    index = open_camera(camera, METHOD).index
    blobs = {**index.photos[3].arrays, **index.arrays, "calibration": min(index.calibration.values())}
    return camera / (blobs[kind].name if kind in blobs else kind)


def flip(path, place=-1, bit=0):
    content = bytearray(path.read_bytes())
    content[place] ^= 1 << bit
    path.write_bytes(content)


def cut(path):
    path.write_bytes(path.read_bytes()[:-1])


def zero_the_second_half(path):
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))


def test_an_intact_camera_verifies(case):
    assert info(case.camera).damage is None
    assert info(case.camera, verify=True).damage == ()


@pytest.mark.parametrize("kind", KINDS)
def test_verify_names_a_changed_cut_longer_or_missing_file_and_repair_restores_it(case, camera, kind):
    path = file_of(camera, kind)
    intact = path.read_bytes()
    for harm in (
        lambda p: flip(p, 20),
        cut,
        lambda p: p.write_bytes(intact + b"\n"),
        type(path).unlink,
        flip,
    ):
        path.write_bytes(intact)
        harm(path)
        (damage,) = info(camera, verify=True).damage
        assert path.name in damage
    originals = case.roles if kind in ("pixels", "thumbnail") else {}
    enroll(camera, **originals, repair=True)
    assert contents(camera) == contents(case.camera)


def test_a_flipped_bit_anywhere_in_the_index_is_found(case, camera):
    path, rng = camera / INDEX, np.random.default_rng(0)
    intact = path.read_bytes()
    version = intact.index(b'"format_version": ') + 18
    for place in [*range(0, version, 3), *rng.integers(version + 1, len(intact), 60)]:
        path.write_bytes(intact)
        flip(path, place, int(rng.integers(8)))
        assert "spare copy" in info(camera).warnings[0]
    assert case.results(camera) == case.results(case.camera)
    flip(camera / SPARE_INDEX)
    for call in (info, enroll):
        with pytest.raises(CameraError, match=f"damaged: {INDEX}.* and {SPARE_INDEX}"):
            call(camera)


@pytest.mark.parametrize(
    ("kind", "harm"),
    [
        *((kind, cut) for kind in ("planes", "fingerprint", "summaries")),
        *((kind, flip) for kind in ("fingerprint", "sketches", "summaries", "calibration")),
        ("planes", lambda path: flip(path, 20)),
        ("planes", flip),
        ("planes", zero_the_second_half),
        ("planes", lambda path: path.unlink()),
    ],
)
def test_examine_names_a_damaged_file(case, camera, kind, harm):
    path = file_of(camera, kind)
    harm(path)
    with pytest.raises(CameraError, match=f"damaged: arrays/{path.name}.*--repair"):
        examine(camera, case.questioned)


def test_damage_does_not_spread_into_a_new_enrolment(camera):
    index = open_camera(camera, METHOD).index
    flip(camera / next(entry for entry in index.photos if entry.role == "reference").arrays["pixels"].name)
    with pytest.raises(CameraError, match=r"pixels of .*r\d.png\) has changed"):
        enroll(camera, move={"reference": "s0.png"})
    assert info(camera).sha256 == index.sha256


def test_a_damaged_plane_does_not_enter_the_products_of_a_new_photo(case, camera):
    path = file_of(camera, "planes")
    flip(path)
    with pytest.raises(CameraError, match=f"damaged: arrays/{path.name}"):
        enroll(camera, public=case.questioned / "genuine.png")


def test_a_lost_picture_needs_its_original_or_a_withdrawal(camera):
    entry = open_camera(camera, METHOD).index.photos[3]
    file_of(camera, "pixels").unlink()
    with pytest.raises(CameraError, match="Give the originals again"):
        enroll(camera, repair=True)
    enroll(camera, withdraw=entry.sha256)
    assert info(camera, verify=True).damage == ()


def test_a_lost_reference_photo_can_be_replaced_while_the_fingerprint_is_lost_too(case, camera):
    index = open_camera(camera, METHOD).index
    entry = next(entry for entry in index.photos if entry.role == "reference")
    for blob in (entry.arrays["pixels"], index.arrays["fingerprint"]):
        (camera / blob.name).unlink()
    enroll(camera, withdraw=entry.sha256, reference=case.questioned / "genuine.png")
    assert info(camera, verify=True).damage == ()


@pytest.mark.parametrize("write", [seal, lambda fields: json.dumps(fields).encode()])
def test_a_newer_format_is_refused_untouched(case, camera, write):
    (camera / INDEX).write_bytes(write({"format_version": 99}))
    before = contents(camera)
    for call in (info, enroll, lambda path: examine(path, case.questioned)):
        with pytest.raises(CameraError, match=r"format version 99.*Upgrade"):
            call(camera)
    assert contents(camera) == before


def test_a_missing_camera_is_explained(tmp_path):
    with pytest.raises(CameraError, match="There is no camera"):
        info(tmp_path / "absent")
