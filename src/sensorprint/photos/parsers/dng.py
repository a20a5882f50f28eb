"""The sensor data of a DNG, and its repacking where LibRaw lacks the codec."""

import io
from typing import Any

import numpy as np

from sensorprint.photos.decoded import Refusal
from sensorprint.photos.parsers.tiff_chunks import JPEG, JPEG_XL, LOSSY_JPEG, check_chunks, samples_of

VERSION_TAG = 50706
SENSOR_DATA = (32803, 34892)
"""The colour models of a mosaic, and of linear samples."""

_KNOWN_TO_LIBRAW = (1, JPEG, 8, LOSSY_JPEG)
_VC5 = 9
_ROW_FIELDS, _COLUMN_FIELDS = 50975, 52547


def for_libraw(data: bytes) -> bytes:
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
