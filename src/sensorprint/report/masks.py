"""Each photo's map as a mask file, and as a picture to lay over the photo."""

import io
import os
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin
from scipy import ndimage

from sensorprint.errors import UsageError
from sensorprint.geometry.marks import Map, Mark
from sensorprint.photos.write import distinct_stems
from sensorprint.report.output import check_mask_folder, write_output
from sensorprint.results.examinations import Examination

_SOFTWARE = "sensorprint mask"
_OVERLAY_SIDE = 720
_HATCH = 10


def write_maps(examination: Examination, folder: str | os.PathLike[str]) -> None:
    """Write `folder`/STEM.mask.png for each photo that could be read: 255 where marked, and 0 elsewhere.

    Photos of one name are numbered, as STEM-2. A file that exists is replaced only if it is an earlier mask.

    Raises:
        UsageError: The examination was made without `maps=True`, or another file is in the way.
    """
    check_mask_folder(folder)
    results = [(result, result.size) for result in examination.results if result.size]
    if any(result.map is None and result.verdict in ("forged", "consistent") for result, _ in results):
        raise UsageError("The examination has no maps. Examine the photos with maps=True.")
    paths = [
        Path(folder, f"{stem}.mask.png") for stem in distinct_stems(result.path for result, _ in results)
    ]
    for path in paths:
        if os.path.lexists(path) and not _is_mask(path):
            raise UsageError(
                f"{path} exists and is not an earlier mask, so it is left alone. Choose another folder."
            )
    signature = PngImagePlugin.PngInfo()
    signature.add_text("Software", _SOFTWARE)
    for path, (result, size) in zip(paths, results, strict=True):
        mask = Image.fromarray(result.map.mask()) if result.map else Image.new("L", size)
        write_output(path, _png(mask, pnginfo=signature))


def _is_mask(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SOFTWARE.encode() in file.read(128)


def _png(image: Image.Image, **options: object) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "PNG", **options)
    return buffer.getvalue()


def overlay(found: Map, side: int = _OVERLAY_SIDE) -> bytes:
    """A transparent PNG of the photo's shape. Each mark has a texture of its own, so it reads in grey."""
    width, height = (max(round(length * side / max(found.size)), 1) for length in found.size)
    marks, (rows, columns) = found.picture((width, height)), np.indices((height, width))
    colours = np.zeros((height, width, 4), np.uint8)
    colours[marks == Mark.OUTSIDE] = 255, 255, 255, 170
    untestable = marks == Mark.UNTESTABLE
    colours[untestable] = 128, 128, 128, 150
    colours[untestable & (rows % 6 < 2) & (columns % 6 < 2)] = 255, 255, 255, 255
    for mark, tint, lines in (
        (Mark.MISSING, (0, 114, 178), ((rows + columns) % _HATCH,)),
        (Mark.PLANTED, (213, 94, 0), ((rows + columns) % (2 * _HATCH), (rows - columns) % (2 * _HATCH))),
    ):
        inside = marks == mark
        colours[inside] = *tint, 70
        for line in lines:
            colours[inside & (line < 2)] = 255, 255, 255, 230
            colours[inside & (line == 2)] = 0, 0, 0, 200
        for depth, colour in ((4, (255, 255, 255, 255)), (2, (0, 0, 0, 255))):
            colours[inside & ~ndimage.binary_erosion(inside, iterations=depth)] = colour
    return _png(Image.fromarray(colours))
