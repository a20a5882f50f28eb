"""Small pictures, and files of them in the forms that evidence arrives in.

The HEIC files in data/ hold `RAMP` losslessly at 10 bits, saved by pillow-heif with three orientations.
"""

import io
import re
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import scipy.io
import tifffile
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from sensorprint.photos.formats.boxes import boxes

DATA = Path(__file__).parent / "data"
COLOUR = np.random.default_rng(0).integers(0, 256, (48, 80, 3), np.uint8)
GREY = COLOUR[..., 0].copy()
DEEP = np.random.default_rng(1).integers(0, 65536, (48, 80, 3), np.uint16)
RAMP = 6 * np.arange(96) + 7 * np.arange(64)[:, None]
TRAILER = b"\0\0\x01\x0a\x0e\0\0\0Image_UTC_Data1700000000000SEFH" + bytes(range(24)) + b"SEFT"


def exif():
    tags = Image.Exif()
    tags[271], tags[272] = "Maker", "Model"
    tags.get_ifd(0x8769).update({0x829A: IFDRational(1, 250), 0x8827: 200, 0xA404: IFDRational(1, 1)})
    return tags


def with_filler(jpeg, filler):
    scan = jpeg.index(b"\xff\xda")
    return jpeg[:scan] + re.sub(rb"\xff[\xd0-\xd7]", lambda marker: filler + marker[0], jpeg[scan:])


def box(name, body):
    return struct.pack(">I", 8 + len(body)) + name + body


def matlab(variables, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, **options)
    # The text at the start holds the time of writing.
    return b"MATLAB 5.0 MAT-file".ljust(116) + buffer.getvalue()[116:]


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


def dng(mosaic, *, orientation=1, preview=False, byteorder="<", tags=(), **options):
    """A Bayer mosaic or linear colours of 12 bits, optionally behind a preview as cameras store it."""
    camera = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"),
        (274, "H", 1, orientation),
        (50706, "B", 4, (1, 4, 0, 0)),
    ]
    sensor = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50717, "H", 1, 4095)]
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer, byteorder=byteorder) as writer:
        if preview:
            writer.write(COLOUR[:16, :24], subfiletype=1, subifds=1, extratags=camera, metadata=None)
        tags = [*tags, *(sensor if mosaic.ndim == 2 else [(50717, "H", 3, (4095,) * 3)])]
        options |= {"photometric": "cfa"} if mosaic.ndim == 2 else {"photometric": 34892, "planarconfig": 1}
        writer.write(mosaic, extratags=tags + ([] if preview else camera), metadata=None, **options)
    return buffer.getvalue()


def jpeg_xl_dng(mosaic, *, bits=16, fields=1, **options):
    """`dng(mosaic)`, compressed as recent phones do. `fields` gathers every nth row and column."""
    if fields > 1:
        rows = np.vstack([mosaic[first::fields] for first in range(fields)])
        mosaic = np.hstack([rows[:, first::fields] for first in range(fields)])
        options["tags"] = [(50975, "H", 1, fields), (52547, "H", 1, fields)]
    buffer = io.BytesIO(dng(mosaic, **options))
    with tifffile.TiffFile(buffer, mode="r+") as file:
        page = file.pages[0].pages[0] if options.get("preview") else file.pages[0]
        chunks = [
            imagecodecs.jpegxl_encode(chunk[0], lossless=True, effort=2, bitspersample=bits)
            for chunk, _, _ in page.segments()
        ]
        lengths = [len(chunk) for chunk in chunks]
        offsets = buffer.seek(0, io.SEEK_END) + np.cumsum([0, *lengths[:-1]])
        buffer.write(b"".join(chunks))
        unit = "Tile" if page.is_tiled else "Strip"
        page.tags[f"{unit}Offsets"].overwrite(offsets.tolist())
        page.tags[f"{unit}ByteCounts"].overwrite(lengths)
        page.tags["BitsPerSample"].overwrite([bits] * page.samplesperpixel)
        page.tags["Compression"].overwrite(52546)
    return buffer.getvalue()


def with_crop(heif, width, height, right, down):
    """A HEIC or AVIF with a crop after its other transforms, `right` and `down` half pixels off centre."""
    crop = box(b"clap", struct.pack(">IIIIiIiI", width, 1, height, 1, right, 2, down, 2))
    data = bytearray(heif)
    at = {name: data.index(name) - 4 for name in (b"meta", b"iloc", b"iprp", b"ipco", b"ipma")}

    def grow(position, amount):
        struct.pack_into(">I", data, position, struct.unpack_from(">I", data, position)[0] + amount)

    # The first item's data is found by a base offset, or else by that of its extent.
    grow(at[b"iloc"] + (20 + 2 * data[at[b"iloc"] + 8] if data[at[b"iloc"] + 13] else 22), len(crop) + 1)
    for name, amount in {b"meta": 41, b"iprp": 41, b"ipco": 40, b"ipma": 1}.items():
        grow(at[name], amount)
    count = len(list(boxes(data[at[b"ipco"] + 8 : at[b"ipma"]], "")))
    data[at[b"ipma"] + 18] += 1
    data.insert(at[b"ipma"] + 18 + data[at[b"ipma"] + 18], 0x80 + count + 1)
    return bytes(data[: at[b"ipma"]] + crop + data[at[b"ipma"] :])


def retagged(data, page=lambda file: file.pages[0], **values):
    buffer = io.BytesIO(data)
    with tifffile.TiffFile(buffer, mode="r+") as file:
        for name, value in values.items():
            page(file).tags[name].overwrite(value)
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
    elif kind == "jxl":
        # No eighths, the height in 18 bits, and a ratio of 1.
        return b"\xff\x0a" + (2 << 1 | (side - 1) << 3 | 1 << 21 | 1 << 24).to_bytes(8, "little")
    elif kind == "jp2":
        data = bytes(imagecodecs.jpeg2k_encode(COLOUR))
        at, size = data.index(b"\xff\x4f\xff\x51") + 8, struct.pack(">II", side, side)
    elif kind in ("12.jpg", "jpg.tif"):
        data = (
            tiff(COLOUR, compression="jpeg") if "tif" in kind else bytes(imagecodecs.jpeg8_encode(DEEP >> 4))
        )
        at, size = re.search(rb"\xff[\xc0\xc1]\0\x11", data).start() + 5, struct.pack(">HH", 65500, 65500)
    elif kind in ("heic", "avif"):
        heic = DATA / "ramp-10-bit-orientation-1.heic"
        data = heic.read_bytes() if kind == "heic" else pillow(COLOUR, "AVIF", speed=10)
        at, size = data.index(b"ispe") + 8, struct.pack(">II", side, side)
    else:
        data = dng(DEEP[..., 0]) if kind == "dng" else tiff(COLOUR)
        return retagged(data, ImageWidth=side, ImageLength=side, RowsPerStrip=side)
    return data[:at] + size + data[at + len(size) :]
