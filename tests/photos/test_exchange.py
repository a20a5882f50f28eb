import pickle
import struct
import sys
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.region import Geometry
from sensorprint.photos import (
    Fingerprint,
    read_fingerprint,
    read_photo,
    write_fingerprint,
    write_photo,
)
from tests.photos.forms import mutated
from tests.photos.samples import COLOUR, matlab

PLANES = np.random.default_rng(0).standard_normal((3, 40, 56)).astype(np.float32)
MIXED = 0.29893602 * PLANES[0] + 0.58704307 * PLANES[1] + 0.11402090 * PLANES[2]
VALUES = PLANES[0]
FINGERPRINT = Fingerprint(VALUES, Geometry.choose((120, 90), "56x40"), 7)


def matlab_73(path, fill):
    """HDF5 behind a 512-byte text header, as MATLAB writes it."""
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


@pytest.mark.parametrize("suffix", [".npz", ".MAT", ".npy"])
def test_round_trip_whatever_the_name(suffix, tmp_path):
    write_fingerprint(tmp_path / f"k{suffix}", FINGERPRINT)
    again = read_fingerprint((tmp_path / f"k{suffix}").rename(tmp_path / "renamed"))
    assert_array_equal(again.values, VALUES, strict=True)
    assert (again.geometry, again.count) == ((None, None) if suffix == ".npy" else (FINGERPRINT.geometry, 7))


def test_other_tools_read_what_is_written(tmp_path):
    for suffix in ("npy", "npz", "mat"):
        write_fingerprint(tmp_path / f"k.{suffix}", FINGERPRINT)
    assert_array_equal(np.load(tmp_path / "k.npy"), VALUES)
    with np.load(tmp_path / "k.npz") as archive:
        assert_array_equal(archive["fingerprint"], VALUES)
    assert_array_equal(scipy.io.loadmat(tmp_path / "k.mat")["Fingerprint"], VALUES)


def test_the_png_shows_the_pattern_and_is_not_read_back(tmp_path):
    write_fingerprint(tmp_path / "k.png", FINGERPRINT)
    assert np.corrcoef(read_photo(tmp_path / "k.png").pixels.ravel(), VALUES.ravel())[0, 1] > 0.99
    with pytest.raises(PhotoError, match="a picture"):
        read_fingerprint(tmp_path / "k.png")


def test_matlab_variables(tmp_path):
    cells = np.empty((1, 3), object)
    cells[0, :] = list(PLANES)
    for variables, expected in [
        ({"RP": cells, "LP": {"r11": np.ones((20, 20))}}, MIXED),
        ({"RP": PLANES.transpose(1, 2, 0)}, MIXED),
        ({"RP": cells, "Fingerprint": VALUES.astype(float)}, VALUES),
        ({"K": VALUES, "sigma": 3, "camera": "a name"}, VALUES),
        ({"K": VALUES, "LP": {"r11": PLANES[1]}}, VALUES),
        ({"cam": {"name": "a", "Fingerprint": VALUES}, "photo": PLANES[1]}, VALUES),
        ({"case": {"cam": {"RP": cells, "mask": PLANES[1] > 0}}}, MIXED),
        ({"cam": {"K": (VALUES * 99).astype(np.int16)}}, (VALUES * 99).astype(np.int16)),
    ]:
        for compressed in (False, True):
            scipy.io.savemat(tmp_path / "k.mat", variables, do_compression=compressed)
            assert_allclose(read_fingerprint(tmp_path / "k.mat").values, expected, atol=1e-6)


def test_a_matlab_string_beside_the_array(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    names = b"".join(element(1, name) for name in (b"camera", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + matlab({"x": np.uint32(1)})[128:])
    data = matlab({"K": VALUES})
    (tmp_path / "k.mat").write_bytes(data[:128] + string + data[128:] + string)
    assert_array_equal(read_fingerprint(tmp_path / "k.mat").values, VALUES)


def test_several_cameras_in_one_struct_are_not_guessed_between(tmp_path):
    cameras = np.array([(VALUES,), (-VALUES,)], [("Fingerprint", object)])
    (tmp_path / "k.mat").write_bytes(matlab({"cam": cameras}))
    with pytest.raises(PhotoError, match=r"cam\(1\)\.Fingerprint, cam\(2\)\.Fingerprint"):
        read_fingerprint(tmp_path / "k.mat")


def test_only_matlabs_hdf5_is_transposed(tmp_path):
    with h5py.File(tmp_path / "k.h5", "w") as file:
        file["Fingerprint"] = VALUES
        file["loop/back"] = file["/"]
    matlab_73(tmp_path / "k.mat", lambda file: file.create_dataset("cam/Fingerprint", data=VALUES.T))
    for name in ("k.h5", "k.mat"):
        assert_array_equal(read_fingerprint(tmp_path / name).values, VALUES)


def test_a_zip_of_photos_is_no_npz(tmp_path):
    with zipfile.ZipFile(tmp_path / "album.zip", "w") as archive:
        archive.writestr("a.jpg", b"")
    with pytest.raises(PhotoError, match="unpack it"):
        read_fingerprint(tmp_path / "album.zip")


def test_matlab_73_is_stored_columns_first(tmp_path):
    def cells(file):
        planes = [file.create_dataset(f"#refs#/{i}", data=plane.T).ref for i, plane in enumerate(PLANES)]
        file["RP"] = np.array(planes, h5py.ref_dtype).reshape(3, 1)

    plain = matlab_73(tmp_path / "plain.mat", lambda file: file.create_dataset("Fingerprint", data=VALUES.T))
    assert_array_equal(read_fingerprint(plain).values, VALUES)
    assert_allclose(read_fingerprint(matlab_73(tmp_path / "cells.mat", cells)).values, MIXED, atol=1e-6)


def test_matlab_73_without_its_extra(tmp_path, monkeypatch):
    path = matlab_73(tmp_path / "k.mat", lambda file: None)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(PhotoError, match=r"\[matlab\]"):
        read_fingerprint(path)


def test_foreign_numpy_files(tmp_path):
    np.save(tmp_path / "k.npy", np.asfortranarray(VALUES.astype(">f8")))
    np.savez_compressed(tmp_path / "k.npz", VALUES, count=np.arange(3), extra=np.array([{}]))
    for name in ("k.npy", "k.npz"):
        assert_array_equal(read_fingerprint(tmp_path / name).values, VALUES, strict=True)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    objects = np.full((20, 20), Marker())
    np.save(tmp_path / "k.npy", objects)
    np.savez(tmp_path / "k.npz", fingerprint=objects)
    (tmp_path / "k.pkl").write_bytes(pickle.dumps(Marker()))
    for name in ("k.npy", "k.npz", "k.pkl"):
        with pytest.raises(PhotoError, match=r"pickled|another kind"):
            read_fingerprint(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"a": VALUES, "b": VALUES}, r"variables \(a, b\)"),
        ({"fingerprint": VALUES.ravel()}, "shape"),
        ({"fingerprint": np.where(VALUES > 2, np.nan, VALUES)}, "NaN"),
        ({"fingerprint": VALUES * 0}, "equal"),
        ({"fingerprint": VALUES, "sensorprint_format": 3}, "Upgrade"),
        (
            {"fingerprint": VALUES, "sensorprint_format": 1, "frame": (9, 9), "region": (0, 0, 9, 9)},
            "damaged",
        ),
    ],
)
def test_unusable_contents(variables, cause, tmp_path):
    np.savez(tmp_path / "k.npz", **variables)
    with pytest.raises(PhotoError, match=rf"k\.npz: .*{cause}"):
        read_fingerprint(tmp_path / "k.npz")


@pytest.mark.parametrize("name", ["k.npy", "k.npz", "k.mat"])
def test_truncated_files(name, tmp_path):
    write_fingerprint(tmp_path / name, FINGERPRINT)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:5000])
    with pytest.raises(PhotoError, match="damaged"):
        read_fingerprint(tmp_path / name)


def test_huge_claims_are_refused_from_the_header(tmp_path):
    shape = (100_000, 100_000)
    with (tmp_path / "k.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
    matlab_73(tmp_path / "k.mat", lambda file: file.create_dataset("RP", shape, "f4", chunks=True))
    small = matlab({"cam": {"RP": VALUES}})
    (tmp_path / "5.mat").write_bytes(small.replace(struct.pack("<II", 40, 56), struct.pack("<II", *shape)))
    for name in ("k.npy", "k.mat", "5.mat"):
        with pytest.raises(PhotoError, match="above the limit"):
            read_fingerprint(tmp_path / name)


@pytest.mark.parametrize("suffix", [".npz", ".png"])
def test_a_fingerprint_is_replaced_but_never_a_photo(suffix, tmp_path):
    write_fingerprint(tmp_path / f"k{suffix}", Fingerprint(-VALUES))
    before = (tmp_path / f"k{suffix}").read_bytes()
    write_fingerprint(tmp_path / f"k{suffix}", FINGERPRINT)
    assert (tmp_path / f"k{suffix}").read_bytes() != before

    write_photo(tmp_path / "photo.png", COLOUR)
    photo = (tmp_path / "photo.png").rename(tmp_path / f"photo{suffix}")
    with pytest.raises(PhotoError, match="not overwritten"):
        write_fingerprint(photo, FINGERPRINT)
    assert_array_equal(read_photo(photo).pixels, COLOUR)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
def test_only_what_sensorprint_wrote_is_replaced(suffix, tmp_path):
    path, ours = tmp_path / f"notes{suffix}", {"Fingerprint": VALUES, "sensorprint_format": 1}
    for fingerprint in (Fingerprint(-VALUES), FINGERPRINT, FINGERPRINT):
        write_fingerprint(path, fingerprint)
    with zipfile.ZipFile(tmp_path / "report.docx", "w") as archive:
        archive.writestr("word/document.xml", "Findings")
    np.save(tmp_path / "depths.npy", VALUES)
    for number, variables in enumerate(
        [{"notes": "a text"}, {"Fingerprint": VALUES}, ours | {"notes": "mine"}]
    ):
        np.savez(tmp_path / f"{number}.npz", **variables)
        scipy.io.savemat(tmp_path / f"{number}.mat", variables)
    matlab_73(tmp_path / "73.mat", lambda file: file.create_dataset("Fingerprint", data=VALUES))
    for other in set(tmp_path.iterdir()) - {path}:
        content = other.replace(path).read_bytes()
        with pytest.raises(PhotoError, match="not overwritten"):
            write_fingerprint(path, FINGERPRINT)
        assert path.read_bytes() == content


def damages(data):
    """Halves and ends that are lost, a flipped bit in each byte near either end, and 120 mixed faults."""
    rng = np.random.default_rng(0)
    for at in (*range(8, len(data), 64), len(data) // 2):
        yield from (data[:at], data[:at].ljust(len(data), b"\0"), data[at:].rjust(len(data), b"\0"))
    for at in (*range(400), *range(len(data) - 400, len(data))):
        yield data[:at] + bytes([data[at] ^ 1 << rng.integers(8)]) + data[at + 1 :]
    yield from (mutated(data, rng) for _ in range(120))


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
def test_a_damaged_file_gives_the_sound_fingerprint_or_a_refusal(suffix, tmp_path):
    path, sound = (
        tmp_path / f"k{suffix}",
        Fingerprint(VALUES[:32, :36], Geometry.choose((99, 90), "36x32"), 7),
    )
    write_fingerprint(path, sound)
    record, refused = (None, None) if suffix == ".npy" else (sound.geometry, 7), 0
    for data in damages(path.read_bytes()):
        path.unlink()
        path.write_bytes(data)
        try:
            found = read_fingerprint(path)
        except PhotoError as error:
            assert str(error).startswith(str(path))
            refused += 1
        else:
            assert_array_equal(found.values, sound.values)
            assert (found.geometry, found.count) == record
    assert refused > 500


def test_an_unknown_extension_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match=r"\.npz"):
        write_fingerprint(tmp_path / "k.jpg", FINGERPRINT)


@pytest.mark.parametrize("head", [b"# Created by Octave 8.4.0\n", b"# name: Fingerprint\n", b"Octave-1-L\0"])
def test_octaves_own_formats_get_the_command_that_converts_them(head, tmp_path):
    (tmp_path / "k.mat").write_bytes(head + b"# type: matrix\n")
    with pytest.raises(PhotoError, match="save -v7"):
        read_fingerprint(tmp_path / "k.mat")
