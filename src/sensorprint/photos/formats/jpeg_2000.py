"""JPEG 2000, as a JP2 file or a bare codestream."""

from sensorprint.photos.decoded import Decoded, Refusal
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.boxes import boxes
from sensorprint.photos.parsers.jpeg_2000_header import SIGNATURE, read_header

_KIND = "JPEG 2000"
_EXIF = b"JpgTiffExif->JP2"


def decode_jpeg_2000(data: bytes) -> Decoded:
    """The picture at its full depth."""
    bits, notes = read_header(data)
    decoded = decode_isolated(_decode, data, _KIND)
    decoded.bits, decoded.notes = bits, notes
    for name, body in () if data.startswith(SIGNATURE) else boxes(data, _KIND):
        if name == b"uuid" and body[:16] == _EXIF:
            decoded.metadata |= read_exif(bytes(body[16:]))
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
