"""Clips that are made from photos, as a phone's encoder and stabiliser would make them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
from PIL import Image

import sensorprint
from sensorprint.geometry.placement import Size

RATE, HELD, FRAME_NOISE = 30, 5, 1.0
"""Frames a second; frames for which a photo is held; and the spread of the noise that each frame adds."""
# A stabiliser keeps this share of the width. It shifts by up to this share, and turns by so many degrees.
KEPT, SHIFT, TURN = 0.9, 0.015, 0.5

_ENCODERS = {
    "H.264": (
        "libx264",
        {"preset": "veryfast", "x264-params": "keyint=30:bframes=0:scenecut=0:rc-lookahead=5"},
    ),
    "HEVC": ("libx265", {"preset": "ultrafast", "x265-params": "keyint=30:pools=none:log-level=none"}),
}


@dataclass(frozen=True)
class Recipe:
    """`bits` is in megabits a second."""

    codec: str
    size: Size
    bits: float
    stabilised: bool = False

    def __str__(self) -> str:
        return f"{self.size[1]}p, {self.codec}, {self.bits:g} Mbit/s" + ", stabilised" * self.stabilised


def grey(photo: Path) -> Image.Image:
    """A photo's luminance, lying on its longer side."""
    image = Image.fromarray(sensorprint.read_photo(photo).pixels).convert("L")
    return image if image.width > image.height else image.transpose(Image.Transpose.ROTATE_90)


def frames(photos: Sequence[Image.Image], recipe: Recipe, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The middle of each photo for some frames. A stabiliser moves every frame, along a smooth path."""
    (width, height), phases = recipe.size, rng.uniform(0, 2 * math.pi, 3)
    across = round(width / KEPT) if recipe.stabilised else width
    for number, photo in enumerate(photos):
        whole = photo.resize((across, round(across * photo.height / photo.width)), Image.Resampling.LANCZOS)
        for index in range(number * HELD, (number + 1) * HELD):
            x, y, turn = np.sin(phases + index / np.array([9, 7, 11])) * recipe.stabilised
            cosine, sine = math.cos(math.radians(TURN * turn)), math.sin(math.radians(TURN * turn))
            left = whole.width / 2 + SHIFT * width * x - (cosine * width - sine * height) / 2
            top = whole.height / 2 + SHIFT * width * y - (sine * width + cosine * height) / 2
            if recipe.stabilised:
                terms = cosine, -sine, left, sine, cosine, top
                picture = whole.transform(
                    recipe.size, Image.Transform.AFFINE, terms, Image.Resampling.BICUBIC
                )
            else:
                picture = whole.crop((0, int(top), width, int(top) + height))
            yield np.asarray(picture) + FRAME_NOISE * rng.standard_normal((height, width), np.float32)


def write(path: Path, pictures: Iterable[np.ndarray], recipe: Recipe) -> Path:
    """Encode grey pictures on 0 to 255."""
    encoder, options = _ENCODERS[recipe.codec]
    with av.open(unfinished := str(path.with_stem("unfinished")), "w") as file:
        stream = file.add_stream(encoder, RATE, options)
        stream.width, stream.height = recipe.size
        stream.bit_rate, stream.codec_context.thread_count = round(recipe.bits * 1e6), 1
        planes = np.full((stream.height * 3 // 2, stream.width), 128, np.uint8)
        for picture in pictures:
            planes[: stream.height] = picture.clip(0, 255) * (219 / 255) + 16.5
            file.mux(stream.encode(av.VideoFrame.from_ndarray(planes.copy(), "yuv420p")))
        file.mux(stream.encode())
    return Path(unfinished).replace(path)


def looped(clip: Path, path: Path, seconds: int) -> Path:
    """A clip over and over, without encoding it again."""
    with av.open(str(clip)) as source, av.open(str(path), "w") as file:
        stream, packets = (
            file.add_stream_from_template(source.streams.video[0]),
            list(source.demux(video=0))[:-1],
        )
        for index in range(seconds * RATE):
            old = packets[index % len(packets)]
            packet = av.Packet(bytes(old))
            packet.pts = packet.dts = round(index / RATE / old.time_base)
            packet.time_base, packet.is_keyframe, packet.stream = old.time_base, old.is_keyframe, stream
            file.mux(packet)
    return path
