"""What attribution finds. Plain frozen values: nothing here computes."""

from collections.abc import Iterable
from dataclasses import dataclass

Periods = tuple[tuple[tuple[int, ...], ...], ...]
"""For each pattern that repeats over the frame, the one or two (x, y) by which it does."""


def as_periods(lattices: Iterable[Iterable[Iterable[int]]]) -> Periods:
    """From nested lists, as JSON has them."""
    return tuple(tuple(map(tuple, lattice)) for lattice in lattices)


def periodic_note(periods: Periods) -> str:
    """Says what was taken out of a fingerprint."""
    repeats = (" and ".join(f"({x}, {y})" for x, y in lattice) for lattice in periods)
    return (
        f"A pattern that repeats every {', and one every '.join(repeats)} pixels was taken out of the "
        "fingerprint, since other units of the model may share it."
    )


OVERLAID = (
    "A fixed overlay was found: the photo and the fingerprint agree mostly in a few places, as on a stamp or "
    "a text. That is no sensor's pattern, so only the rest was counted."
)


@dataclass(frozen=True)
class WarpScore:
    """What the search for a warp reached, on the scale of a PCE, and the threshold that pays for it."""

    score: float
    threshold: float


@dataclass(frozen=True)
class SiblingScore:
    """A photo against another unit of the camera's model.

    Attributes:
        pce: How clearly the photo carries the sibling's fingerprint, on the scale of a PCE.
        lead: By how many standard deviations it carries more of the camera's than a shared pattern would
            give.
        explains: Whether the sibling explains the photo as well as the camera does.
    """

    path: str
    pce: float
    lead: float
    explains: bool


@dataclass(frozen=True)
class Attribution:
    """Whether a photo carries a fingerprint.

    `rho_threshold` is the correlation that 90% of the camera's genuine photos pass, or None for a
    fingerprint that came without genuine photos. `warp_search` is None unless the fingerprint was found under
    a warp, and ρ and PCE are then those under it. A photo that a sibling explains is not `matched`. If it is
    `overlaid`, most of its peak came from a few places, such as a stamp, and the scores are those of the
    rest.
    """

    rho: float
    rho_threshold: float | None
    pce: float
    matched: bool
    warp_search: WarpScore | None = None
    siblings: tuple[SiblingScore, ...] = ()
    overlaid: bool = False

    @property
    def explained_by(self) -> list[str]:
        """The siblings that explain the photo as well."""
        return [sibling.path for sibling in self.siblings if sibling.explains]
