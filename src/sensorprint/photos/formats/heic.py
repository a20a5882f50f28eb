"""HEIC, turned back to the sensor's orientation.

libheif always applies the container's crop, rotation and mirroring, and pillow-heif does not say which it
applied. The EXIF tag usually repeats them but need not, so they are read from the container itself.
"""

import io

import numpy as np

from sensorprint.photos.decoded import Decoded, Refusal, require_extra
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.heif import read_items
from sensorprint.photos.parsers.heif_transforms import crop_notes, turned_back

# HEVC escapes every third zero in a row, so this many occur only where a download or a recovery left a gap.
_GAP = 16


def decode_heic(data: bytes) -> Decoded:
    """As much of the primary picture as a viewer shows, unturned and at its full depth."""
    primary, _ = read_items(data, "HEIC", gap=_GAP)
    require_extra("pillow_heif", extra="heic", purpose="reading HEIC")
    decoded = decode_isolated(_decode_upright, data, "HEIC")
    decoded.samples = turned_back(decoded.samples, primary)
    decoded.notes += crop_notes(primary, decoded.samples.shape)
    return decoded


def _decode_upright(data: bytes) -> Decoded:
    import pillow_heif

    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    notes = ["The file holds several pictures; the primary one was used."] if len(file) > 1 else []
    metadata = read_exif(file.info.get("exif")) | {"decoder": f"libheif {pillow_heif.libheif_version()}"}
    try:
        samples = np.asarray(file[file.primary_index])
    except ValueError as error:
        if "Invalid image size" not in str(error):
            raise
        raise Refusal(
            "the size that its header states is not that of its coded picture, so the program that wrote it "
            "was at fault. Use the camera's original, or convert it with a current FFmpeg: "
            "`ffmpeg -i FILE photo.png`."
        ) from error
    return Decoded(samples, "HEIC", metadata, notes, bits=file.info["bit_depth"])
