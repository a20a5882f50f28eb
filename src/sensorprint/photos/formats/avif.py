"""AVIF stills. libavif leaves the container's crop, rotation and mirroring to its caller."""

from sensorprint.photos.decoded import ANIMATION, SECTOR, Decoded, Refusal
from sensorprint.photos.isolated import decode_isolated
from sensorprint.photos.metadata import read_exif
from sensorprint.photos.parsers.boxes import boxes, exif_block
from sensorprint.photos.parsers.heif import Item, read_items
from sensorprint.photos.parsers.heif_transforms import as_shown, crop_notes, turned_back

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def decode_avif(data: bytes) -> Decoded:
    """As much of the primary picture as a viewer shows, unturned and at its full depth."""
    if b"moov" in dict(boxes(data, "AVIF")) and data[8:12] != b"avif":
        raise Refusal(ANIMATION)
    primary, items = read_items(data, "AVIF", gap=SECTOR)
    decoded = decode_isolated(_decode, data, "AVIF")
    decoded.samples = turned_back(as_shown(decoded.samples, primary), primary)
    decoded.notes += crop_notes(primary, decoded.samples.shape)
    decoded.bits = _depth([primary, *items])
    tags = next((item.extents[0] for item in items if item.type == b"Exif" and item.extents), (0, 0))
    decoded.metadata |= read_exif(exif_block(data[slice(*tags)]))
    return decoded


def _depth(items: list[Item]) -> int | None:
    """A picture that is a grid of tiles has no codec settings of its own, but may state its depth."""
    for name, body in (box for item in items for box in item.properties):
        if name == b"pixi":
            return body[5]
        if name == b"av1C":
            return 8 if not body[2] & _HIGH_DEPTH else 12 if body[2] & _TWELVE_BITS else 10
    return None


def _decode(data: bytes) -> Decoded:
    import imagecodecs

    return Decoded(imagecodecs.avif_decode(data, 0), "AVIF", {"decoder": imagecodecs.avif_version()})
