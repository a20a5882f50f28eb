"""HEIC, turned back to the sensor's orientation.

libheif always applies the container's rotation and mirror properties, and pillow-heif does not say which it
applied. The EXIF tag usually repeats them but need not, so they are read from the container itself.
"""

import io

import numpy as np

from sensorprint.photos.decoded import Decoded, require_extra
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.heif import read_items

# HEVC escapes every third zero in a row, so this many occur only where a download or a recovery left a gap.
_GAP = 16


def decode_heic(data: bytes) -> Decoded:
    """The primary picture at its full depth, as the camera encoded it."""
    primary, _ = read_items(data, "HEIC", gap=_GAP)
    require_extra("pillow_heif", extra="heic", purpose="reading HEIC")
    decoded = decode_isolated(_decode_upright, data, "HEIC")
    for name, body in reversed(primary.properties):
        if name == b"irot":
            decoded.samples = np.rot90(decoded.samples, -(body[0] & 3))
        elif name == b"imir":
            decoded.samples = np.flip(decoded.samples, axis=body[0] & 1)
    return decoded


def _decode_upright(data: bytes) -> Decoded:
    import pillow_heif

    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    notes = ["The file holds several pictures; the primary one was used."] if len(file) > 1 else []
    metadata = read_exif(file.info.get("exif")) | {"decoder": f"libheif {pillow_heif.libheif_version()}"}
    samples = np.asarray(file[file.primary_index])
    return Decoded(samples, "HEIC", metadata, notes, bits=file.info["bit_depth"])
