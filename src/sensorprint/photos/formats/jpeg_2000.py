"""JPEG 2000, as a JP2 file or a bare codestream."""

import re
from functools import partial

from sensorprint.photos.decoded import CMYK_NOTE, Decoded, Refusal, in_strips, light_of
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.boxes import boxes
from sensorprint.photos.parsers.jpeg_2000_header import SIGNATURE, read_header

_KIND = "JPEG 2000"
_EXIF = b"JpgTiffExif->JP2"
# The box that names the colour space, when it names CMYK. The fourth channel is then no alpha.
_CMYK = re.compile(rb"colr\x01..\0\0\0\x0c", re.DOTALL)


def decode_jpeg_2000(data: bytes) -> Decoded:
    """The picture at its full depth."""
    bits, notes = read_header(data)
    decoded = decode_isolated(_decode, data, _KIND)
    decoded.bits, decoded.notes = bits, notes
    for name, body in () if data.startswith(SIGNATURE) else boxes(data, _KIND):
        if name == b"uuid" and body[:16] == _EXIF:
            decoded.metadata |= read_exif(bytes(body[16:]))
        elif name == b"jp2h" and _CMYK.search(body) and decoded.samples.shape[2:] == (4,):
            decoded.samples = in_strips(partial(light_of, bits=bits), decoded.samples, decoded.samples.dtype)
            decoded.notes.append(CMYK_NOTE)
    return decoded


def _decode(data: bytes) -> Decoded:
    import imagecodecs

    try:
        samples = imagecodecs.jpeg2k_decode(data, planar=False)
    except NotImplementedError as error:
        raise Refusal(
            f"this form of JPEG 2000 cannot be read ({error}). Convert it to PNG without resizing."
        ) from error
    return Decoded(samples, _KIND, {"decoder": imagecodecs.jpeg2k_version()})
