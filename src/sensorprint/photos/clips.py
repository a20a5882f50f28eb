"""A video file to its frames, through PyAV. Nothing but that one file is ever read."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sensorprint.geometry.placement import Size
from sensorprint.photos.formats.decoded import Refusal, damaged, decoding
from sensorprint.photos.read import opened
from sensorprint.photos.signatures import MATROSKA

MOST_PIXELS, LONGEST = 4096 * 3072, 500_000
"""Of one frame; and the most frames, which last over four hours at 30 a second."""

_DECODERS = ("h264", "hevc", "vp9", "libdav1d", "vp8", "mpeg4", "h263")
_LIMITS = {"codec_whitelist": ",".join(_DECODERS), "max_pixels": str(2 * MOST_PIXELS)}
_DECODING = {
    # A frame that others are predicted from must be filtered, or their errors would pile up.
    "skip_loop_filter": "noref",
    # A grain that is exported is not drawn. It is pseudo-random, so any two cameras' clips can share it.
    "export_side_data": "venc_params+film_grain",
    "err_detect": "crccheck+bitstream+buffer+explode",
}
# No other tag is looked at, so no position is ever shown or stored.
_TAGS = {
    "com.apple.quicktime.make": "make",
    "com.apple.quicktime.model": "model",
    "com.apple.quicktime.software": "software",
    "com.android.manufacturer": "make",
    "com.android.model": "model",
    "creation_time": "time",
}
# Sound may outlast the picture, but not by so many seconds and this share.
_SPARE_SECONDS, _SPARE_SHARE = 0.5, 0.05


class Frame(NamedTuple):
    """A sound frame, as it is stored: no rotation tag is applied.

    Attributes:
        time: In seconds from the clip's start.
        progress: The share of the clip's frames that come before it.
        worth: The bytes that the codec spent on it.
        luminance: float32 H×W, on 0 to 255.
        quantisers: H.264's parameter for each block of 16×16 pixels. No other decoder tells it.
    """

    time: float
    progress: float
    worth: int
    luminance: np.ndarray
    quantisers: np.ndarray | None


@dataclass(eq=False)
class Clip:
    """An open clip. Its `metadata` and `notes` are complete once its `frames` have been gone through."""

    sha256: str
    size: Size
    container: Any = field(repr=False)
    packets: np.ndarray = field(repr=False)
    """The time stamp and the bytes of each frame, in the order of display."""
    metadata: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def frames(self, most: int) -> Iterator[Frame]:
        """Of each of at `most` so many stretches, the frame with the most bytes; if that is sound."""
        stream, (stamps, sizes), sound, used = self.container.streams.video[0], self.packets.T, 0, 0
        edges = np.linspace(0, len(sizes), min(most, len(sizes)) + 1).astype(int)
        best = (start + int(sizes[start:end].argmax()) for start, end in pairwise(edges))
        chosen = {int(stamps[index]): index for index in best}
        for frame in _sound_frames(self.container, self.size):
            sound += 1
            if (index := chosen.pop(frame.pts, None)) is not None:
                used, time = used + 1, float((frame.pts - int(stamps[0])) * stream.time_base)
                self.metadata["bit_depth"] = frame.format.components[0].bits
                yield Frame(
                    time, index / len(sizes), int(sizes[index]), _luminance(frame), _quantisers(frame)
                )
        if not used:
            raise damaged("video", "too few frames are sound")
        self.metadata |= {"sound_frames": sound, "used_frames": used}
        if sound < (count := self.metadata["frames"]):
            self.notes.append(
                f"Only {sound:,} of its {count:,} frames are sound; the rest are missing, damaged or of "
                "another size. The result speaks for the sound ones."
            )
        elif (declared := (self.container.duration or 0) / 1e6) > _SPARE_SECONDS + (
            (1 + _SPARE_SHARE) * self.metadata["seconds"]
        ):
            self.notes.append(
                f"Its picture ends after {self.metadata['seconds']:.1f} of {declared:.1f} seconds, so it may "
                f"have been cut short. The result speaks for the {sound:,} frames that are there and sound."
            )


@contextmanager
def open_clip(path: Path) -> Iterator[Clip]:
    """Raises `Refusal`, also for what goes wrong with its frames within the block."""
    with opened(path) as file:
        demuxer = "matroska" if file.read(len(MATROSKA)) == MATROSKA else "mov"
        # Seeking can land behind the start of a damaged file, so each pass opens it anew.
        with _container(file, demuxer) as container:
            stream, packets, hidden = container.streams.video[0], *_packets(container)
            size, codec = (stream.width, stream.height), stream.codec_context.codec.canonical_name
            seconds = float(int(np.ptp(packets[:, 0])) * stream.time_base) * (
                1 + 1 / max(len(packets) - 1, 1)
            )
            tags = {name: text for tag, name in _TAGS.items() if (text := container.metadata.get(tag))}
            metadata = {name: "".join(filter(str.isprintable, text[:200])) for name, text in tags.items()} | {
                "format": "video",
                "codec": codec,
                "seconds": round(seconds, 3),
                "frames": max(stream.frames - hidden, len(packets)),
            }
        file.seek(0)
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        with _container(file, demuxer) as container:
            yield Clip(sha256, size, container, packets, metadata)


@contextmanager
def _container(file: Any, demuxer: str) -> Iterator[Any]:
    """With one named demuxer and no protocol, a file that points to others can open none of them."""
    try:
        import av
    except ImportError as error:
        raise Refusal("it is a video clip, which needs PyAV: pip install 'sensorprint[video]'") from error
    file.seek(0)
    with decoding("video"):
        container = av.open(
            file,
            "r",
            format=demuxer,
            options=_LIMITS,
            container_options={"format_whitelist": demuxer, "protocol_whitelist": "none"},
            metadata_errors="replace",
        )
    with container:
        decoder = container.streams.video[0].codec_context if container.streams.video else None
        if decoder is None or decoder.name not in _DECODERS:
            raise Refusal(
                "it holds no picture in H.264, HEVC, VP8, VP9, AV1, MPEG-4 or H.263. Give the original."
            )
        if not 0 < decoder.width * decoder.height <= MOST_PIXELS:
            raise Refusal(
                f"its header claims frames of {decoder.width}×{decoder.height}, and the limit is "
                f"{MOST_PIXELS / 1e6:.1f} megapixels. Save some frames as PNG, and give those."
            )
        decoder.options, decoder.thread_count = _LIMITS | _DECODING, 1
        yield container


def _demuxed(container: Any) -> Iterator[Any]:
    """The picture's packets, up to where the file is cut or its structure breaks."""
    import av

    with suppress(av.FFmpegError, IndexError):
        yield from (each for each in container.demux(video=0) if each.size)


def _packets(container: Any) -> tuple[np.ndarray, int]:
    """As `Clip.packets`; and how many more an edit list hides."""
    found, hidden = [], 0
    for packet in _demuxed(container):
        if packet.is_discard:
            hidden += 1
        elif packet.pts is not None:
            found.append((packet.pts, packet.size))
        if len(found) + hidden > LONGEST:
            raise Refusal(
                f"it has more than {LONGEST:,} frames. Cut it into parts without encoding it again."
            )
    if not found:
        raise Refusal(
            "it holds no frames: it is cut short, or only points to other files. Give the clip itself."
        )
    return np.array(sorted(found), np.int64), hidden


def _sound_frames(container: Any, size: Size) -> Iterator[Any]:
    """Damage spreads to the frames that are predicted from it, so none is sound until the next key frame."""
    import av

    decoder, broken, mended_at = container.streams.video[0].codec_context, False, None
    packets = _demuxed(container)
    while True:
        packet = next(packets, None)
        if packet is not None and broken and mended_at is None and packet.is_keyframe:
            mended_at = packet.pts
        try:
            if packet is not None and packet.is_corrupt:
                broken, mended_at = True, None
                continue
            frames = decoder.decode(packet)
        except av.FFmpegError:
            frames, broken, mended_at = [], True, None
        for frame in frames:
            if frame.is_corrupt:
                broken = True
            elif broken and frame.key_frame and frame.pts == mended_at:
                broken = False
            mended_at = None if frame.pts == mended_at else mended_at
            if not broken and (frame.width, frame.height) == size:
                yield frame
        if packet is None:
            return


def _luminance(frame: Any) -> np.ndarray:
    form = frame.format
    if not (form.name.startswith("yuv") and form.is_planar) or form.is_big_endian:
        frame = frame.reformat(format="yuv420p")
    bits, plane = frame.format.components[0].bits, frame.planes[0]
    rows = np.frombuffer(plane, np.uint8 if bits == 8 else "<u2").reshape(frame.height, -1)
    values = rows[:, : frame.width] * np.float32(2.0 ** (8 - bits))
    # Range 2 is JPEG's. Any other has black at 16, and white at 235.
    return values if frame.color_range == 2 else ((values - 16) * np.float32(255 / 219)).clip(0, 255)


def _quantisers(frame: Any) -> np.ndarray | None:
    found = frame.side_data.get("VIDEO_ENC_PARAMS")
    if found is not None and found.codec_type.name == "H264":
        with suppress(RuntimeError, ValueError):
            return found.qp_map()
    return None
