"""Finished steps of a run, kept so that a run that was killed can go on where it stopped."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sensorprint.runtime.executor import Executor, Item
from sensorprint.store.folder import Folder
from sensorprint.store.memory import Memory
from sensorprint.store.shelf import Shelf

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Steps:
    """Named results, as receipts on a shelf: just as an enrolment keeps its own."""

    shelf: Shelf

    @classmethod
    def at(cls, folder: Path | None) -> "Steps":
        """Steps that are kept in `folder`, or only in memory."""
        if folder is None:
            return cls(Memory())
        shelf = Folder(folder.absolute())
        shelf.begin()
        return cls(shelf)

    def recall(self, name: str) -> Arrays | None:
        """What `keep` was given, or None if that step is still to do, or its files are damaged."""
        receipt = self.shelf.recall(name)
        return receipt and {key: self.shelf.get(blob, name) for key, blob in receipt["arrays"].items()}

    def keep(self, name: str, arrays: Arrays) -> Arrays:
        """Record a finished step."""
        self.shelf.note(name, {key: self.shelf.put(array) for key, array in arrays.items()})
        return arrays

    def once(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """The result of a step, computed unless an earlier run finished it."""
        return self.recall(name) or self.keep(name, compute())

    def map(
        self, name: str, function: Callable[[Item], Arrays], jobs: Sequence[Item], executor: Executor
    ) -> Iterator[Arrays]:
        """`executor.map`, for the jobs that an earlier run did not finish."""
        done = [self.recall(f"{name}-{index}") for index in range(len(jobs))]
        fresh = executor.map(function, [job for job, old in zip(jobs, done, strict=True) if old is None])
        for index, old in enumerate(done):
            yield self.keep(f"{name}-{index}", next(fresh)) if old is None else old
        next(fresh, None)  # lets the executor release its threads
