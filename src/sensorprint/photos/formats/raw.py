"""Camera RAW files, developed the same way every time."""

import io
from typing import Any

from sensorprint.photos.decoded import Decoded, Refusal, check_size, damaged, require_extra
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.dng import for_libraw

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


def decode_raw(data: bytes, *, dng: bool = False) -> Decoded:
    """Develop a RAW file into 16-bit colour, in sensor orientation."""
    require_extra("rawpy", extra="raw", purpose="reading camera RAW")
    return decode_isolated(_develop_dng if dng else _develop, data, "RAW")


def decode_headerless(data: bytes) -> Decoded:
    """Develop a bare dump of a sensor, as some old and industrial cameras write it."""
    decoded = decode_raw(data)
    decoded.notes.append("The file has no known header. LibRaw told its layout from its size or its content.")
    return decoded


def _develop_dng(data: bytes) -> Decoded:
    return _develop(for_libraw(data))


def _develop(data: bytes) -> Decoded:
    import rawpy

    options: dict[str, Any] = SETTINGS | {
        "demosaic_algorithm": rawpy.DemosaicAlgorithm[SETTINGS["demosaic_algorithm"]],
        "output_color": rawpy.ColorSpace[SETTINGS["output_color"]],
        "gamma": tuple(SETTINGS["gamma"]),
    }
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(data))
            check_size(raw.sizes.raw_width, raw.sizes.raw_height)
            raw.unpack()
            # A broken download leaves zeros, which LibRaw develops like any data. A sensor always has noise.
            if not raw.raw_image_visible.reshape(len(raw.raw_image_visible), -1).any(axis=1).all():
                raise damaged("RAW", "whole rows of the sensor data are zero")
            samples = raw.postprocess(**options)
    except rawpy.LibRawFileUnsupportedError as error:
        raise Refusal(
            "the RAW file is damaged, or comes from a camera that LibRaw does not know. "
            "Obtain another copy, or convert it to an uncompressed DNG."
        ) from error
    except rawpy.LibRawError as error:
        raise damaged("RAW", f"LibRaw reports {type(error).__name__.removeprefix('LibRaw')}") from error
    note = "Developed from RAW with fixed settings. The camera's own JPEGs may have another frame."
    method = {"raw_settings": SETTINGS, "decoder": "LibRaw " + ".".join(map(str, rawpy.libraw_version))}
    return Decoded(samples, "RAW", read_exif(data) | method, [note], bits=16)
