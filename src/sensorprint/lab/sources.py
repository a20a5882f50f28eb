"""Where an experiment's photos come from: folders, tiles of such photos, or the simulator."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import Geometry
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.photos import Problem
from sensorprint.photos.inputs import Photos, gather, problem
from sensorprint.photos.survey import Lazy, Surveyed, commonest_size, survey
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress

Split = Literal["random", "time"]

_OTHER_ROLE = "Name a folder of photos that stand in no other role."
TILE_BYTES = 2**30
"""Tiles are cut in as many passes over the files as keeps them within this much memory."""


@dataclass(frozen=True)
class Counts:
    """Photos in each role. `threshold` photos set the threshold on ρ; `foreign` ones are another camera's."""

    reference: int
    private: int
    threshold: int
    public: int
    genuine: int
    foreign: int


@dataclass(frozen=True, eq=False, repr=False)
class Cast:
    """One victim camera's photos in disjoint roles, each role in random order, and photos to forge."""

    name: str
    shape: tuple[int, int]
    channels: int
    reference: Sequence[np.ndarray]
    private: Sequence[np.ndarray]
    threshold: Sequence[np.ndarray]
    public: Sequence[np.ndarray]
    genuine: Sequence[np.ndarray]
    foreign: Sequence[np.ndarray]

    @property
    def is_large(self) -> bool:
        """Whether the photos to enrol take more than 128 MiB, and are better kept out of memory."""
        photos = len(self.reference) + len(self.private) + len(self.public)
        return photos * self.channels * self.shape[0] * self.shape[1] > 2**27


def deal(total: int, counts: Counts, split: Split, rng: np.random.Generator) -> list[list[int]]:
    """Deal photos 0 to `total`, in order of time, to reference, private, threshold, public and genuine.

    Split by time, the public and genuine photos are of one period, and the rest of another.
    """
    sizes = astuple(counts)[:5]
    if sum(sizes) > total:
        need = "{} reference, {} private, {} threshold, {} public and {} genuine photos".format(*sizes)
        raise UsageError(
            f"The roles need {need}, {sum(sizes)} in all, but the victim has {total}. "
            "Ask for fewer, or give more photos."
        )
    order = rng.permutation(total)[: sum(sizes)]
    if split == "time":
        order, kept = np.sort(order)[:: rng.choice([-1, 1])], sum(sizes[:3])
        order = np.concatenate([rng.permutation(order[:kept]), rng.permutation(order[kept:])])
    return [part.tolist() for part in np.split(order, np.cumsum(sizes)[:-1])]


@dataclass(frozen=True)
class Simulator:
    """`count` simulated cameras like `model`, whose shape and seed are ignored.

    Their reference photos are flat fields or, without `flats`, ordinary scenes.
    """

    model: SimulatedCamera = field(default_factory=lambda: SimulatedCamera(seed=0))
    count: int = 1
    flats: bool = True

    def __post_init__(self) -> None:
        if self.count < 1:
            raise UsageError(f"The simulator needs at least one camera, not {self.count}.")

    @property
    def label(self) -> str:
        return f"simulated, {'monochrome' if self.model.channels == 1 else 'colour'}"

    def record(self) -> dict[str, Any]:
        model = {key: value for key, value in asdict(self.model).items() if key not in ("shape", "seed")}
        return {"kind": "simulator", "cameras": self.count, "flats": self.flats, **model}

    def cameras(self, size: Size) -> int:
        return self.count

    def casts(self, size: Size, counts: Counts, *, split: Split = "random", seed: int = 0) -> Iterator[Cast]:
        scenes = replace(counts, reference=0) if self.flats else counts
        for number in range(self.count):
            rng = np.random.default_rng([seed, *size, number])
            victim = replace(self.model, shape=size[::-1], seed=int(rng.integers(2**62)))
            other = replace(victim, seed=int(rng.integers(2**62)))
            dealt = deal(sum(astuple(scenes)[:5]), scenes, split, rng)
            roles = [Lazy(victim.photo, tuple(keys)) for keys in dealt]
            if self.flats:
                roles[0] = Lazy(victim.flat, tuple(range(counts.reference)))
            roles.append(Lazy(other.photo, tuple(rng.choice(10**6, counts.foreign, replace=False).tolist())))
            yield Cast(f"camera-{number}", victim.shape, victim.channels, *roles)


class Folders:
    """One camera: the centres of a victim's photos, and of an `other` camera's to forge.

    With `flats`, those are the reference photos. Photos that cannot be read, or are not of their camera's
    commonest size, are left out and listed in `problems`. Time is the EXIF time if every photo has one,
    and otherwise the order of the names.
    """

    def __init__(
        self,
        victim: Photos,
        other: Photos,
        *,
        flats: Photos = (),
        executor: Executor | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.problems: list[Problem] = []
        groups, seen = [], set()
        for kind, inputs in (("flat", flats), ("victim's", victim), ("other camera's", other)):
            found = gather(inputs, array_name="array-{}")
            entries, problems = survey(found, f"Reading the {kind} photos", Work.of(executor, progress))
            self.problems += problems
            groups.append([entry for entry in entries if entry.sha256 not in seen])
            seen |= {entry.sha256 for entry in entries}
            if not groups[-1] and (problems or kind != "flat"):
                cause = problems[0].message if problems else _OTHER_ROLE
                raise PhotoError(f"None of the {kind} photos can be used. {cause}")
        self.frame, self.other_frame = commonest_size(groups[1]), commonest_size(groups[2])
        frames = (self.frame, self.frame, self.other_frame)
        self.flats, self.victim, self.other = map(self._of_size, groups, frames)
        self.timed = all(entry.time for entry in self.victim)
        self.victim.sort(key=lambda entry: (entry.time if self.timed else "", entry.name))
        self.channels = max(entry.channels for entry in self.victim)

    def _of_size(self, entries: list[Surveyed], size: Size) -> list[Surveyed]:
        for entry in entries:
            if entry.size != size:
                sizes = "it is {}×{} and the others are {}×{}".format(*entry.size, *size)
                self.problems.append(problem(entry.name, f"{sizes}, so it is left out."))
        return [entry for entry in entries if entry.size == size]

    @property
    def common_size(self) -> Size:
        """The largest region that both cameras' photos cover."""
        return min(self.frame[0], self.other_frame[0]), min(self.frame[1], self.other_frame[1])

    @property
    def label(self) -> str:
        parents = [path.parent.parts for entry in self.victim if isinstance(path := entry.photo.source, Path)]
        levels = takewhile(lambda names: len(set(names)) == 1, zip(*parents, strict=False))
        shared = [names[0] for names in levels][1:]
        # The name goes into CSV cells and figure titles, where other signs have a meaning.
        return "real photos" + (" of " + re.sub(r"[^\w.-]+", " ", shared[-1]) if shared else "")

    def record(self) -> dict[str, Any]:
        groups = {"victim": self.victim, "other": self.other, "flats": self.flats}
        hashes = " ".join(entry.sha256 for group in groups.values() for entry in group)
        return {
            "kind": "folders",
            **{name: len(group) for name, group in groups.items()},
            "time": "EXIF" if self.timed else "file names",
            "sha256": hashlib.sha256(hashes.encode()).hexdigest(),
        }

    def cameras(self, size: Size) -> int:
        if size[0] > self.common_size[0] or size[1] > self.common_size[1]:
            asked, most = "{}×{}".format(*size), "{}×{}".format(*self.common_size)
            raise UsageError(f"A region of {asked} does not fit in these photos. Ask for at most {most}.")
        return 1

    def casts(self, size: Size, counts: Counts, *, split: Split = "random", seed: int = 0) -> Iterator[Cast]:
        self.cameras(size)
        roles = self.roles(counts, split, np.random.default_rng(seed))
        centre = partial(_centre, size)
        yield Cast("centre", size[::-1], self.channels, *(Lazy(centre, tuple(role)) for role in roles))

    def roles(self, counts: Counts, split: Split, rng: np.random.Generator) -> list[list[Surveyed]]:
        """The files of each role, in the order of `Counts`."""

        def draw(entries: list[Surveyed], count: int, kind: str) -> list[Surveyed]:
            if count > len(entries):
                raise UsageError(
                    f"{count} {kind} photos are needed, but there are {len(entries)}. Ask for fewer."
                )
            return [entries[index] for index in rng.permutation(len(entries))[:count]]

        dealt = deal(len(self.victim), replace(counts, reference=0) if self.flats else counts, split, rng)
        roles = [[self.victim[index] for index in role] for role in dealt]
        if self.flats:
            roles[0] = draw(self.flats, counts.reference, "flat")
        return [*roles, draw(self.other, counts.foreign, "foreign")]


@dataclass(frozen=True)
class Tiles:
    """Each tile of the photos as a small camera with its own deal of roles; at most `limit`, evenly spread.

    Tiles share scenes and exposures, so intervals worked out from them are optimistic.
    """

    folders: Folders
    limit: int | None = None

    def __post_init__(self) -> None:
        if self.limit is not None and self.limit < 1:
            raise UsageError(f"An experiment needs at least one tile, not {self.limit}.")

    @property
    def label(self) -> str:
        return f"{self.folders.label}, in tiles"

    def record(self) -> dict[str, Any]:
        return self.folders.record() | {"kind": "tiles", "limit": self.limit}

    def cameras(self, size: Size) -> int:
        return len(self._corners(size))

    def _corners(self, size: Size) -> list[tuple[int, int]]:
        self.folders.cameras(size)
        columns, rows = np.floor_divide(self.folders.common_size, size)
        corners = [(column * size[0], row * size[1]) for row in range(rows) for column in range(columns)]
        count = min(self.limit or len(corners), len(corners))
        return [corners[(2 * index + 1) * len(corners) // (2 * count)] for index in range(count)]

    def casts(self, size: Size, counts: Counts, *, split: Split = "random", seed: int = 0) -> Iterator[Cast]:
        folders, corners, (width, height) = self.folders, self._corners(size), size
        entries = folders.flats + folders.victim + folders.other
        at_once = max(1, TILE_BYTES // (len(entries) * width * height * 3))
        for start in range(0, len(corners), at_once):
            batch = corners[start : start + at_once]
            deals = [folders.roles(counts, split, np.random.default_rng([seed, *corner])) for corner in batch]
            tiles = {}
            for entry in dict.fromkeys(entry for roles in deals for role in roles for entry in role):
                pixels = _centre(folders.common_size, entry)
                tiles[entry] = [pixels[y : y + height, x : x + width].copy() for x, y in batch]
            for index, ((x, y), roles) in enumerate(zip(batch, deals, strict=True)):
                photos = ([tiles[entry][index] for entry in role] for role in roles)
                yield Cast(f"tile-{x}-{y}", (height, width), folders.channels, *photos)


Source = Simulator | Folders | Tiles
"""For a region's (width, height), a source counts its `cameras` and yields their `casts`.

Its `label` starts with "real" or "simulated". Its `record` holds all that fixes the photos, fit for JSON.
"""


def _centre(size: Size, entry: Surveyed) -> np.ndarray:
    return Geometry.choose(entry.size, size).cut(entry.photo.read().pixels)
