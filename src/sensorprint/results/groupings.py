"""What `group` returns."""

from dataclasses import dataclass, field

import numpy as np

from sensorprint._version import method_digest


@dataclass(frozen=True)
class Grouped:
    """One photo. Groups are numbered from 1, the largest first; `group` is None if it joins none."""

    path: str
    group: int | None = None
    error: str | None = None
    sha256: str | None = None
    thumbnail: bytes | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Grouping:
    """One result for each photo, and the files that are no photos.

    `shown` has the indices of up to 400 results, group by group. `similarity` has the correlation of each
    pair of those as they lie, in standard deviations of chance; NaN where their sizes differ. `warnings`
    name the photos on which an overlay was found.
    """

    results: tuple[Grouped, ...]
    skipped: tuple[str, ...]
    shown: tuple[int, ...] = field(repr=False)
    similarity: np.ndarray = field(repr=False, compare=False)
    method_digest: str | None = field(default_factory=method_digest, repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def groups(self) -> dict[int, tuple[Grouped, ...]]:
        """The photos of each group, by its number."""
        found: dict[int, list[Grouped]] = {}
        for result in self.results:
            if result.group is not None:
                found.setdefault(result.group, []).append(result)
        return {number: tuple(found[number]) for number in sorted(found)}

    @property
    def alone(self) -> tuple[Grouped, ...]:
        """The photos that could be read, and join no group."""
        return tuple(result for result in self.results if result.group is None and result.error is None)
