"""What a file is, from its first bytes."""

import re

HEAD_BYTES = 264

READABLE = ("JPEG", "HEIC", "AVIF", "JPEG XL", "JPEG 2000", "PNG", "TIFF", "WebP", "BMP", "RAW")
RAW_SUFFIXES = frozenset(
    {".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".orf", ".rw2", ".raf", ".pef", ".srw"}
    | {".3fr", ".iiq", ".mrw", ".x3f", ".rwl", ".erf", ".kdc", ".gpr", ".raw"}
    | {".srf", ".dcr", ".mos", ".fff", ".mef", ".k25", ".dcs", ".arq", ".ori", ".mdc"}
)
PHOTO_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".tif", ".tiff", ".webp", ".bmp", ".heic", ".heif"}
    | {".hif", ".avif", ".jxl", ".jp2", ".j2k", ".jpf", ".jpx"}
    | RAW_SUFFIXES
)
MATROSKA = b"\x1a\x45\xdf\xa3"
CLIP_SUFFIXES = frozenset({".mp4", ".m4v", ".mov", ".mkv", ".webm", ".3gp", ".3g2"})
ARCHIVES = ("ZIP", "RAR", "7z", "gzip", "tar")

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
    "RAR": (b"Rar!\x1a\x07",),
    "7z": (b"7z\xbc\xaf\x27\x1c",),
    "gzip": (b"\x1f\x8b\x08",),
    "macOS resource": (b"\0\x05\x16\x07",),
    "video": (MATROSKA,),
}
_BMP_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)
# Canon's CR2, and Phase One's files. Their TIFF directories describe a preview as if it were the photo.
_RAW_MARKS = re.compile(rb"II\*\0.{4}CR\x02|((II\*\0|MM\0\*).{4,24})?(IIII.waR|MMMMRaw)", re.DOTALL)


def identify(head: bytes) -> str | None:
    """The kind of file that starts with `head`, or None. Most RAW formats built on TIFF count as TIFF."""
    if _RAW_MARKS.match(head):
        return "RAW"
    if head[4:8] == b"ftyp":
        return _media_kind(head)
    # Older QuickTime files name no brand.
    if head[4:8] in (b"moov", b"mdat") or head[:8] == b"\0\0\0\x08wide":
        return "video"
    if head[:4] == b"RIFF":
        return {b"WEBP": "WebP", b"AVI ": "video (AVI)"}.get(head[8:12])
    # Two letters alone would claim any text that starts with "BM".
    if head[:2] == b"BM" and int.from_bytes(head[14:18], "little") in _BMP_HEADER_SIZES:
        return "BMP"
    kind = next((kind for kind, prefixes in _PREFIXES.items() if head.startswith(prefixes)), None)
    return kind or ("tar" if head[257:262] == b"ustar" else None)


def _media_kind(head: bytes) -> str:
    """HEIC, AVIF, Canon's CR3 and videos share one container and differ in its brands."""
    end = min(int.from_bytes(head[:4], "big"), len(head))
    brands = {head[start : start + 4] for start in range(8, end, 4)}
    if b"crx " in brands:
        return "RAW"
    if head[8:12] in (b"M4A ", b"M4B "):
        return "sound"
    if brands & {b"avif", b"avis"}:
        return "AVIF"
    return "HEIC" if brands & {b"heic", b"heix", b"heim", b"heis", b"mif1"} else "video"
