"""Damaged files give a result or a `PhotoError` that names them, and nothing else. `make fuzz` tries more."""

import json
import warnings

import numpy as np
import pytest

from sensorprint.errors import PhotoError
from sensorprint.photos import read_fingerprint, read_photo
from sensorprint.photos.formats import heif, jpeg_2000, jpeg_header, jpeg_xl
from sensorprint.photos.formats.decoded import Refusal, read_exif
from tests.photos.forms import ISOLATED, fingerprint_files, mutated, photo_files
from tests.photos.samples import exif


@pytest.mark.parametrize(
    "form", [f for f in photo_files() | fingerprint_files() if not f.startswith(ISOLATED)]
)
def test_a_mutated_file_is_read_or_refused_quietly(form, tmp_path, capfd):
    read = read_photo if form in photo_files() else read_fingerprint
    path, rng, refused = tmp_path / "changed", np.random.default_rng(0), 0
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        for _ in range(30):
            path.write_bytes(mutated((photo_files() | fingerprint_files())[form], rng))
            try:
                read(path)
            except PhotoError as error:
                assert str(error).startswith(str(path))
                refused += 1
    assert refused
    assert (capfd.readouterr().err, warned) == ("", [])


@pytest.mark.parametrize(
    ("form", "parse"),
    [
        ("jpeg", jpeg_header.read_header),
        ("jpeg mpo", jpeg_header.read_header),
        ("heic", lambda data: heif.read_items(data, "HEIC", gap=16)),
        ("avif", lambda data: heif.read_items(data, "AVIF", gap=512)),
        ("jxl", jpeg_xl.read_header),
        ("jp2", jpeg_2000.read_header),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_header_parser_needs_no_safety_net(form, parse):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(400):
        try:
            parse(mutated(photo_files()[form], rng))
        except Refusal:
            refused += 1
    assert 0 < refused < 400


def test_mutated_tags_stay_strict_json():
    rng, block = np.random.default_rng(0), exif().tobytes()
    results = {json.dumps(read_exif(mutated(block, rng)), allow_nan=False) for _ in range(1000)}
    assert json.dumps(read_exif(block)) in results
    assert len(results) > 50
