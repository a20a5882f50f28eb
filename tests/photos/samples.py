"""Small pictures, and files of them in the forms that evidence arrives in.

The HEIC files in data/ hold `RAMP` losslessly at 10 bits, saved by pillow-heif with three orientations.
"""

import io
import struct
import zlib
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

DATA = Path(__file__).parent / "data"
COLOUR = np.random.default_rng(0).integers(0, 256, (48, 80, 3), np.uint8)
GREY = COLOUR[..., 0].copy()
DEEP = np.random.default_rng(1).integers(0, 65536, (48, 80, 3), np.uint16)
RAMP = 6 * np.arange(96) + 7 * np.arange(64)[:, None]


def pillow(pixels, kind, *, mode=None, orientation=None, **options):
    image = Image.fromarray(pixels)
    if orientation:
        options["exif"] = exif = Image.Exif()
        exif[274] = orientation
    buffer = io.BytesIO()
    (image.convert(mode) if mode else image).save(buffer, kind, **options)
    return buffer.getvalue()


def as_pillow_sees(data, mode="RGB"):
    return np.asarray(Image.open(io.BytesIO(data)).convert(mode))


def tiff(pixels, **options):
    buffer = io.BytesIO()
    tifffile.imwrite(buffer, pixels, **options)
    return buffer.getvalue()


def png_chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def png(width, height, scanlines, *, depth=8, colour=2, interlaced=False):
    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlaced)
    chunks = (b"IHDR", header), (b"IDAT", zlib.compress(scanlines)), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in chunks)


def dng(mosaic, *, orientation=1, preview=False):
    """A Bayer mosaic of 12-bit values, optionally behind a preview as cameras store it."""
    camera = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"),
        (274, "H", 1, orientation),
        (50706, "B", 4, (1, 4, 0, 0)),
    ]
    sensor = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50717, "H", 1, 4095)]
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer) as writer:
        if preview:
            writer.write(COLOUR[:16, :24], subfiletype=1, subifds=1, extratags=camera, metadata=None)
        writer.write(mosaic, photometric="cfa", extratags=sensor + ([] if preview else camera), metadata=None)
    return buffer.getvalue()


def claiming(kind, side):
    """A small file whose header claims side×side pixels, or the most that its format can."""
    if kind == "png":
        return png(side, side, bytes(100))
    if kind == "jpg":
        data = pillow(COLOUR, "JPEG")
        at, size = data.index(b"\xff\xc0") + 5, struct.pack(">HH", min(side, 65500), min(side, 65500))
    elif kind == "bmp":
        data, at, size = pillow(COLOUR, "BMP"), 18, struct.pack("<II", side, side)
    elif kind == "webp":
        data, at, size = pillow(COLOUR, "WEBP", orientation=1), 24, (side - 1).to_bytes(3, "little") * 2
    elif kind == "heic":
        data = (DATA / "ramp-10-bit-orientation-1.heic").read_bytes()
        at, size = data.index(b"ispe") + 8, struct.pack(">II", side, side)
    else:
        buffer = io.BytesIO(dng(DEEP[..., 0]) if kind == "dng" else tiff(COLOUR))
        with tifffile.TiffFile(buffer, mode="r+") as file:
            for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
                file.pages[0].tags[tag].overwrite(side)
        return buffer.getvalue()
    return data[:at] + size + data[at + len(size) :]
