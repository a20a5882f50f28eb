"""What a file is, from its first bytes."""

HEAD_BYTES = 64

READABLE = frozenset({"JPEG", "PNG", "TIFF", "WebP", "BMP", "HEIC", "RAW"})
UNREADABLE = frozenset({"AVIF", "JPEG XL", "JPEG 2000"})
"""Photo formats without a decoder here. They are reported by name, never passed over as junk."""

PHOTO_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff", ".webp", ".bmp", ".heic", ".heif"}
    | {".hif", ".avif", ".jxl", ".jp2", ".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2"}
    | {".orf", ".rw2", ".raf", ".pef", ".srw", ".3fr", ".iiq", ".mrw", ".x3f", ".rwl", ".erf", ".kdc"}
)

_PREFIXES = {
    "JPEG": (b"\xff\xd8\xff",),
    "PNG": (b"\x89PNG\r\n\x1a\n",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "RAW": (b"IIRO", b"IIRS", b"MMOR", b"IIU\0", b"FUJIFILM", b"\0MRM", b"FOVb", b"II\x1a\0\0\0HEAP"),
    "JPEG XL": (b"\xff\x0a", b"\0\0\0\x0cJXL "),
    "JPEG 2000": (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"),
    "GIF": (b"GIF87a", b"GIF89a"),
    "PDF": (b"%PDF",),
    "ZIP": (b"PK\x03\x04",),
    "macOS resource": (b"\0\x05\x16\x07",),
    "video": (b"\x1a\x45\xdf\xa3",),
}
_BMP_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)


def identify(head: bytes) -> str | None:
    """The kind of file that starts with `head`, or None. RAW formats built on TIFF count as TIFF."""
    if head[:4] == b"II*\0" and head[8:11] == b"CR\x02":
        return "RAW"
    if head[4:8] == b"ftyp":
        return _media_kind(head)
    if head[:4] == b"RIFF":
        return {b"WEBP": "WebP", b"AVI ": "video"}.get(head[8:12])
    # Two letters alone would claim any text that starts with "BM".
    if head[:2] == b"BM" and int.from_bytes(head[14:18], "little") in _BMP_HEADER_SIZES:
        return "BMP"
    return next((kind for kind, prefixes in _PREFIXES.items() if head.startswith(prefixes)), None)


def _media_kind(head: bytes) -> str:
    """HEIC, AVIF, Canon's CR3 and videos share one container and differ in its brands."""
    end = min(int.from_bytes(head[:4], "big"), len(head))
    brands = {head[start : start + 4] for start in range(8, end, 4)}
    if b"crx " in brands:
        return "RAW"
    if brands & {b"avif", b"avis"}:
        return "AVIF"
    return "HEIC" if brands & {b"heic", b"heix", b"heim", b"heis", b"mif1"} else "video"
