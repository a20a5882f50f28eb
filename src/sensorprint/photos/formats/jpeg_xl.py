"""JPEG XL stills, as stored: the header's orientation is not applied."""

from contextlib import suppress

import numpy as np

from sensorprint.photos.decoded import Decoded, zeros_notes
from sensorprint.photos.formats.jpeg import decode_jpeg
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.boxes import boxes, exif_block
from sensorprint.photos.parsers.jpeg_xl_header import SIGNATURE, codestream, read_header

_KIND = "JPEG XL"
_LARGEST_TAGS = 2**20


def decode_jpeg_xl(data: bytes) -> Decoded:
    """The picture at its full depth."""
    read_header(data)
    return decode_isolated(_decode, data, _KIND)


def _decode(data: bytes) -> Decoded:
    import imagecodecs

    parts = {} if data.startswith(SIGNATURE) else {_true_name(*box): box for box in boxes(data, _KIND)}
    decoder = {"decoder": imagecodecs.jpegxl_version()}
    if b"jbrd" in parts:
        # libjxl would decode the same coefficients to other pixels than the camera's JPEG gives.
        with suppress(imagecodecs.JpegxlError):
            packed = decode_jpeg(bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)))
            note = "The file is a JPEG that was repacked without loss; that JPEG was decoded."
            return Decoded(packed.samples, _KIND, packed.metadata | decoder, [note, *packed.notes])

    header, tags = read_header(data), {}
    if b"Exif" in parts:
        name, body = parts[b"Exif"]
        # Damaged tags cost no pixel.
        with suppress(imagecodecs.BrotliError):
            block = imagecodecs.brotli_decode(bytes(body[4:]), out=_LARGEST_TAGS) if name == b"brob" else body
            tags = read_exif(exif_block(bytes(block)))
    if header.orientation != 1:
        tags["orientation"] = header.orientation
    data = codestream(data)
    # Of its two entropy coders, only one notices a gap.
    bits, notes = header.bits, zeros_notes(data, 0, len(data))
    if header.deeper:
        # libjxl rounds to 8 bits with a fixed dither, which all such photos would share like a fingerprint.
        length, head = header.deeper
        data, bits = head + data[length:], 12
        notes.append("The file states 8 bits. It was decoded to 12, which keeps the decoder's dither out.")
    samples = imagecodecs.jpegxl_decode(data, 0, keeporientation=True)
    if samples.dtype.kind == "f":
        # White is 1 here, and highlights above it must not be taken for a scale that ends at 255.
        samples = np.clip(samples, 0, 1)
    return Decoded(samples, _KIND, tags | decoder, notes, bits)


def _true_name(name: bytes, body: memoryview) -> bytes:
    """A compressed box starts with the name of the box within."""
    return bytes(body[:4]) if name == b"brob" else name
