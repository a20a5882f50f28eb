"""BMP, the one format that Pillow reads here: it would cut deeper ones to 8 bits."""

import io
from typing import BinaryIO

import numpy as np

from sensorprint.photos.decoded import PALETTE_NOTE, Decoded, check_size, damaged


def bmp_size(file: BinaryIO) -> tuple[int, int]:
    """The width and height that the header states."""
    from PIL.BmpImagePlugin import BmpImageFile

    return BmpImageFile(file).size


def decode_bmp(data: bytes) -> Decoded:
    """A BMP's samples."""
    from PIL.BmpImagePlugin import BmpImageFile

    # `Image.open` would apply Pillow's own size limit, a global that belongs to the whole process.
    with BmpImageFile(io.BytesIO(data)) as image:
        check_size(*image.size)
        codec, _, offset, arguments = image.tile[0]
        # So does its switch that lets truncated files through.
        if (
            codec == "raw"
            and isinstance(arguments, tuple)
            and offset + arguments[1] * image.height > len(data)
        ):
            raise damaged("BMP", "the file ends early")
        mode = "L" if image.mode in ("1", "L") else "RGB"
        # Many programs leave the alpha at zero throughout, and viewers then show the picture.
        if image.mode == "RGBA" and image.getbbox(alpha_only=True):
            mode = "RGBA"
        samples = np.asarray(image if image.mode == mode else image.convert(mode))
        return Decoded(samples, "BMP", notes=[PALETTE_NOTE] if image.mode == "P" else [])
