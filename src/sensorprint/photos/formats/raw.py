"""Camera RAW files, developed the same way every time."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from sensorprint.photos.formats.boxes import boxes
from sensorprint.photos.formats.decoded import Decoded, Refusal, check_size, crop_note, damaged, read_exif
from sensorprint.photos.formats.jpeg_header import read_header
from sensorprint.photos.formats.tiff_chunks import JPEG, JPEG_XL, LOSSY_JPEG, check_chunks, samples_of

# Nothing here depends on the scene, so every photo of one camera gets the same gains and curve.
SETTINGS: dict[str, Any] = {
    "demosaic_algorithm": "AHD",
    "output_color": "sRGB",
    "output_bps": 16,
    "gamma": [2.222, 4.5],
    "use_camera_wb": False,
    "use_auto_wb": False,
    "no_auto_bright": True,
    "adjust_maximum_thr": 0.0,
    "user_flip": 0,
}
"""Arguments of rawpy's `postprocess`. `user_flip=0` keeps LibRaw from turning the picture upright."""

SENSOR_DATA = (32803, 34892)
"""The colour models of a mosaic, and of linear samples."""

_KNOWN_TO_LIBRAW = (1, JPEG, 8, LOSSY_JPEG)
_VC5 = 9
_ROW_FIELDS, _COLUMN_FIELDS = 50975, 52547
_MARGIN_PIXELS, _MARGIN_SHARE = 64, 0.05
_CANON = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")


def decode_raw(data: bytes, *, dng: bool = False, tile_rows: int = 0, headerless: bool = False) -> Decoded:
    """Develop a RAW file into 16-bit colour, in sensor orientation. It may be padded to whole tiles."""
    import rawpy

    options: dict[str, Any] = SETTINGS | {
        "demosaic_algorithm": rawpy.DemosaicAlgorithm[SETTINGS["demosaic_algorithm"]],
        "output_color": rawpy.ColorSpace[SETTINGS["output_color"]],
        "gamma": tuple(SETTINGS["gamma"]),
    }
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(_for_libraw(data) if dng else data))
            check_size(raw.sizes.raw_width, raw.sizes.raw_height)
            raw.unpack()
            sizes, (padded_rows, padded_columns) = raw.sizes, _padding(raw, tile_rows)
            samples = raw.postprocess(**options)
    except rawpy.LibRawFileUnsupportedError as error:
        raise Refusal(
            "the RAW file is damaged, or comes from a camera that LibRaw does not know. "
            "Obtain another copy, or convert it to an uncompressed DNG."
        ) from error
    except rawpy.LibRawError as error:
        raise damaged("RAW", f"LibRaw reports {type(error).__name__.removeprefix('LibRaw')}") from error
    notes = ["Developed from RAW with fixed settings. The camera's own JPEGs may have another frame."]
    if headerless:
        notes.append("The file has no known header. LibRaw told its layout from its size or its content.")
    samples = samples[: len(samples) - padded_rows, : samples.shape[1] - padded_columns]
    # A DNG's crop binds every viewer. Other formats only suggest the frame of the camera's JPEG.
    if dng and _crop_hides_a_part(sizes, samples.shape):
        whole, samples = samples.shape, samples[_crop(sizes)]
        notes.append(crop_note(whole, samples.shape))
    method = {"raw_settings": SETTINGS, "decoder": "LibRaw " + ".".join(map(str, rawpy.libraw_version))}
    return Decoded(samples, "RAW", raw_tags(data) | method, notes, bits=16)


def _crop(sizes: Any) -> tuple[slice, slice]:
    """The rows and columns of the developed picture that the file says to show."""
    top = max(0, sizes.crop_top_margin - sizes.top_margin)
    left = max(0, sizes.crop_left_margin - sizes.left_margin)
    return slice(top, top + sizes.crop_height), slice(left, left + sizes.crop_width)


def _crop_hides_a_part(sizes: Any, shape: tuple[int, ...]) -> bool:
    """Whether the crop leaves out more than the narrow margin that every sensor has for demosaicing."""
    # LibRaw stretches or turns the pictures of a few old sensors, and its crop then no longer applies.
    if shape[:2] != (sizes.height, sizes.width) or not (sizes.crop_height and sizes.crop_width):
        return False
    sides = (sizes.height, sizes.crop_height), (sizes.width, sizes.crop_width)
    return any(whole - shown > max(_MARGIN_PIXELS, _MARGIN_SHARE * whole) for whole, shown in sides)


def _padding(raw: Any, tile_rows: int) -> tuple[int, int]:
    """How many of the last rows and columns only fill the last tiles. Refuses other rows of zeros.

    A broken download leaves zeros, which LibRaw develops like any data. A sensor always has noise.
    """
    sensor: Any = np.atleast_3d(raw.raw_image_visible)
    filled = sensor.any(axis=(1, 2))
    if filled.all():
        return 0, 0
    rows = int(filled.argmin())
    is_padding = (
        len(filled) - rows < tile_rows or 0 < raw.sizes.crop_height <= _crop(raw.sizes)[0].stop <= rows
    )
    if not rows or filled[rows:].any() or not is_padding:
        raise damaged("RAW", "whole rows of the sensor data are zero")
    return len(filled) - rows, int(sensor.any(axis=(0, 2))[::-1].argmax())


def _for_libraw(data: bytes) -> bytes:
    """A DNG as it is, or, if it is compressed with JPEG XL, a copy that is not compressed."""
    import tifffile

    copy = io.BytesIO(data)
    with tifffile.TiffFile(copy, mode="r+") as file:
        first = file.pages.first
        pages: list[Any] = [first, *(first.pages or ())]
        if not (pages := [page for page in pages if page.photometric in SENSOR_DATA]):
            return data
        page = max(pages, key=lambda page: (not page.subfiletype, page.imagewidth * page.imagelength))
        if page.compression == LOSSY_JPEG:
            check_chunks(page, data, "RAW")
        if page.compression in _KNOWN_TO_LIBRAW:
            return data
        if page.compression not in JPEG_XL or page.dtype.kind != "u":
            raise Refusal(
                f"its sensor data is compressed with {_codec(page)}, which cannot be read. "
                "Convert it to an uncompressed DNG with its maker's tool or Adobe's DNG Converter."
            )
        check_chunks(page, data, "RAW")
        _store_plainly(page, copy, file.byteorder)
    return copy.getvalue()


def _codec(page: Any) -> str:
    if page.compression in JPEG_XL:
        return "floating-point JPEG XL"
    return "VC-5, as in GoPro's GPR" if page.compression == _VC5 else f"method {int(page.compression)}"


def _store_plainly(page: Any, file: io.BytesIO, byte_order: str) -> None:
    """Append the samples as one chunk and point the tags at it. All other tags stay as they are."""
    import imagecodecs

    samples = samples_of(page)
    changes = {"Compression": 1, "PlanarConfiguration": 1, _ROW_FIELDS: 1, _COLUMN_FIELDS: 1}
    for axis, tag in enumerate((_ROW_FIELDS, _COLUMN_FIELDS)):
        # A mosaic compresses better with each of its colours gathered in a field of its own.
        if (fields := page.tags.valueof(tag, 1)) > 1:
            stored_order = np.argsort(np.arange(samples.shape[axis]) % fields, kind="stable")
            samples = samples.take(np.argsort(stored_order), axis)
    rows = np.ascontiguousarray(samples).reshape(len(samples), -1)
    if page.bitspersample in (8, 16):
        chunk = rows.astype(f"{byte_order}u{rows.itemsize}", copy=False).tobytes()
    else:
        chunk = b"".join(imagecodecs.packints_encode(row, page.bitspersample) for row in rows)
    start = file.seek(0, io.SEEK_END)
    file.write(chunk)
    changes |= {"TileOffsets": start, "TileByteCounts": len(chunk)}
    changes |= {"StripOffsets": start, "StripByteCounts": len(chunk)}
    changes |= {"TileWidth": page.imagewidth, "TileLength": len(rows), "RowsPerStrip": len(rows)}
    for name, value in changes.items():
        if name in page.tags:
            page.tags[name].overwrite(value, dtype="H" if value == 1 else "I", erase=False)


def raw_tags(data: bytes) -> dict[str, Any]:
    """The known tags of a RAW file. Damaged ones are left out: pixels do not need them."""
    tags: dict[str, Any] = {}
    with suppress(Refusal, struct.error):
        for block in _blocks(data):
            tags |= read_exif(block)
    return tags


def _blocks(data: bytes) -> Iterator[bytes | None]:
    """The blocks of EXIF tags in a RAW file. Most are TIFFs, which are one such block themselves."""
    if data.startswith(b"FUJIFILM"):
        # A RAF's tags are those of its preview.
        start, length = struct.unpack_from(">II", data, 84)
        yield read_header(data[start : start + length]).exif
    elif data.startswith(b"\0MRM"):
        position, end = 8, 8 + int.from_bytes(data[4:8], "big")
        while position < end:
            name, length = struct.unpack_from(">4sI", data, position)
            position += 8 + length
            if name == b"\0TTW":
                yield data[position - length : position]
    elif data[4:8] == b"ftyp":
        # A CR3 has the main directory in one box, and the EXIF directory in another.
        for name, body in boxes(dict(boxes(data, "RAW")).get(b"moov", b""), "RAW"):
            if name == b"uuid" and body[:16] == _CANON:
                yield from (bytes(tags) for box, tags in boxes(body[16:], "RAW") if box in (b"CMT1", b"CMT2"))
    else:
        yield data
