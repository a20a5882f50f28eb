"""Camera RAW files, developed the same way every time."""

import io
from typing import Any

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, check_size, crop_note, damaged, require_extra
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.parsers.dng import for_libraw
from sensorprint.photos.parsers.raw_tags import raw_tags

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

_MARGIN_PIXELS, _MARGIN_SHARE = 64, 0.05


def decode_raw(data: bytes, *, dng: bool = False, tile_rows: int = 0) -> Decoded:
    """Develop a RAW file into 16-bit colour, in sensor orientation. It may be padded to whole tiles."""
    require_extra("rawpy", extra="raw", purpose="reading camera RAW")
    return decode_isolated(_develop, data, "RAW", dng=dng, tile_rows=tile_rows)


def decode_headerless(data: bytes) -> Decoded:
    """Develop a bare dump of a sensor, as some old and industrial cameras write it."""
    decoded = decode_raw(data)
    decoded.notes.append("The file has no known header. LibRaw told its layout from its size or its content.")
    return decoded


def _develop(data: bytes, *, dng: bool, tile_rows: int) -> Decoded:
    import rawpy

    options: dict[str, Any] = SETTINGS | {
        "demosaic_algorithm": rawpy.DemosaicAlgorithm[SETTINGS["demosaic_algorithm"]],
        "output_color": rawpy.ColorSpace[SETTINGS["output_color"]],
        "gamma": tuple(SETTINGS["gamma"]),
    }
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(for_libraw(data) if dng else data))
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
