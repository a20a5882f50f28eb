"""Finished steps of a run, kept so that a run that was killed can go on where it stopped."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from zipfile import BadZipFile

import numpy as np

from sensorprint.errors import SensorprintError
from sensorprint.executor import Executor
from sensorprint.photos.write import output_file

Item = TypeVar("Item")
Result = TypeVar("Result")
Arrays = dict[str, np.ndarray]
Held = np.ndarray | Path
"""A large array, or the file that holds it."""


class InTurn:
    """An executor for work that is already inside a worker: one item after another."""

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(function, items)


def load(held: Held) -> np.ndarray:
    """The array itself, or a read-only map of its file that takes memory only while it is in use."""
    if isinstance(held, np.ndarray):
        return held
    try:
        return np.asarray(np.load(held, mmap_mode="r"))
    except (OSError, ValueError, EOFError) as error:
        raise SensorprintError(
            f"{held}: this scratch file cannot be read ({error}). On a cluster, every worker must see the "
            "output folder at the same path. Otherwise delete that folder and start again."
        ) from error


@dataclass(frozen=True)
class Scratch:
    """A folder of finished steps. Without a folder nothing is kept, and large arrays stay in memory."""

    folder: Path | None = None

    def inside(self, name: str) -> Scratch:
        return Scratch(self.folder and self.folder / name)

    def held(self, name: str) -> Path | None:
        """The file of an array that `hold` wrote earlier, if any."""
        return path if self.folder and (path := self.folder / f"{name}.npy").exists() else None

    def hold(self, name: str, array: np.ndarray) -> Held:
        """Put a large array out of memory."""
        if self.folder is None:
            return array
        with output_file(self.folder / f"{name}.npy", replace=True) as file:
            np.save(file, array)
        return self.folder / f"{name}.npy"

    def recall(self, name: str) -> Arrays | None:
        """What `keep` was given, or None if that step is still to do, or its file is damaged."""
        if self.folder is None:
            return None
        try:
            with (self.folder / f"{name}.npz").open("rb") as file, np.load(file) as archive:
                return dict(archive)
        except (FileNotFoundError, BadZipFile, ValueError, EOFError):
            return None

    def keep(self, name: str, arrays: Arrays) -> Arrays:
        """Record a finished step."""
        if self.folder is not None:
            with output_file(self.folder / f"{name}.npz", replace=True) as file:
                np.savez(file, allow_pickle=False, **arrays)
        return arrays

    def map(
        self, name: str, function: Callable[[Item], Arrays], jobs: list[Item], executor: Executor
    ) -> Iterator[Arrays]:
        """`executor.map`, for the jobs that an earlier run did not finish."""
        done = [self.recall(f"{name}-{index}") for index in range(len(jobs))]
        fresh = executor.map(function, [job for job, old in zip(jobs, done, strict=True) if old is None])
        for index, old in enumerate(done):
            yield self.keep(f"{name}-{index}", next(fresh)) if old is None else old
        next(fresh, None)  # lets the executor release its threads

    def clear(self) -> None:
        """Delete the folder."""
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
