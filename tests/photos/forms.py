"""One small file of every form that is read, and seeded ways to damage a file."""

import io
from functools import cache

import h5py
import imagecodecs
import numpy as np
from PIL import Image

from tests.photos import samples
from tests.photos.samples import COLOUR, DATA, DEEP, dng, pillow, tiff

TWELVE_BITS = DEEP >> 4
ISOLATED = ("heic", "avif", "jxl", "jp2", "dng", "jpeg 12-bit", "tiff zstd", "hdf5")
"""How the names start of the forms whose decoder runs in a process of its own."""


def _written(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def _hdf5(buffer, values):
    with h5py.File(buffer, "w") as file:
        file["cam/Fingerprint"] = values


@cache
def photo_files():
    tags = samples.exif()
    plain = pillow(COLOUR, "JPEG", exif=tags)
    restarts = pillow(COLOUR, "JPEG", restart_marker_blocks=2)
    return {
        "jpeg": plain,
        "jpeg progressive": pillow(COLOUR, "JPEG", progressive=True),
        "jpeg fitted tables": pillow(COLOUR, "JPEG", optimize=True, mode="L"),
        "jpeg cmyk": pillow(COLOUR, "JPEG", mode="CMYK"),
        "jpeg with filler": samples.with_filler(restarts, bytes(9)),
        "jpeg with trailer": plain[:-2] + samples.TRAILER,
        "jpeg mpo": pillow(COLOUR, "MPO", save_all=True, append_images=[Image.fromarray(~COLOUR)]),
        "jpeg 12-bit": imagecodecs.jpeg8_encode(TWELVE_BITS, 90, bitspersample=12),
        "png": pillow(COLOUR, "PNG", exif=tags),
        "png palette": pillow(COLOUR, "PNG", mode="P"),
        "png transparent": pillow(COLOUR, "PNG", mode="P", transparency=bytes(range(200))),
        "webp": pillow(COLOUR, "WEBP", exif=tags),
        "webp lossless": pillow(COLOUR, "WEBP", lossless=True),
        "bmp": pillow(COLOUR, "BMP"),
        "tiff": tiff(DEEP),
        "tiff transparent": pillow(np.dstack([COLOUR, COLOUR[..., 0]]), "TIFF"),
        "tiff tiled": tiff(DEEP, tile=(16, 16), compression="zlib"),
        "tiff lzw": pillow(COLOUR, "TIFF", compression="tiff_lzw"),
        "tiff jpeg": pillow(COLOUR, "TIFF", compression="jpeg"),
        "tiff ycbcr": pillow(COLOUR, "TIFF", mode="YCbCr"),
        "tiff subsampled": samples.retagged(pillow(COLOUR, "TIFF", mode="YCbCr"), YCbCrSubSampling=(2, 2)),
        "tiff zstd": tiff(COLOUR, compression="zstd"),
        "heic": (DATA / "ramp-10-bit-orientation-5.heic").read_bytes(),
        "avif": pillow(COLOUR, "AVIF", exif=tags, speed=10),
        "avif cropped": samples.with_crop(pillow(COLOUR, "AVIF", speed=10), 40, 20, -8, 12),
        "jxl": imagecodecs.jpegxl_encode(COLOUR, effort=1, usecontainer=True),
        "jp2": imagecodecs.jpeg2k_encode(COLOUR),
        "dng": dng(TWELVE_BITS[..., 0], preview=True),
        "dng jpeg xl": samples.jpeg_xl_dng(TWELVE_BITS[..., 0]),
    }


@cache
def fingerprint_files():
    values = np.random.default_rng(0).standard_normal((16, 20), np.float32)
    cells = np.empty((1, 3), object)
    cells[0, :] = [values] * 3
    record = {"sensorprint_format": 1, "frame": (20, 16), "region": (0, 0, 20, 16), "count": 3}
    return {
        "npy": _written(np.save, values),
        "npz": _written(np.savez, fingerprint=values, **record),
        "mat": samples.matlab({**record, "Fingerprint": values}),
        "mat struct": samples.matlab({"cam": {"name": "a", "RP": cells}}),
        "mat compressed": samples.matlab({"cam": {"Fingerprint": values}}, do_compression=True),
        "hdf5": _written(_hdf5, values),
    }


def mutated(data, rng):
    """`data` with one to three faults. Half of them fall near the ends, where headers and indexes lie."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        near = int(rng.integers(min(700, len(data)) + 1))
        at = rng.choice([near, len(data) - near, rng.integers(len(data) + 1)], p=[0.4, 0.1, 0.5])
        length = int(2 ** rng.uniform(0, 10))
        piece = data[at : at + length]
        extreme = bytes([rng.choice([0, 1, 0x7F, 0x80, 0xFF])]) * int(rng.integers(1, 5))
        replaced, replacement = [
            (1, bytes(byte ^ 1 << int(rng.integers(8)) for byte in piece[:1])),
            (1, rng.bytes(1)),
            (len(extreme), extreme),
            (length, bytes(len(piece))),
            (length, rng.bytes(len(piece))),
            (length, b""),
            (0, piece),
            (len(data), b""),
        ][rng.choice(8, p=[0.25, 0.25, 0.25, 0.05, 0.05, 0.05, 0.05, 0.05])]
        data[at : at + replaced] = replacement
    return bytes(data)
