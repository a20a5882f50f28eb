"""What `forge` returns."""

from dataclasses import dataclass

from sensorprint.photos import Problem


@dataclass(frozen=True)
class Forgery:
    """One forged photo at `path`, or the `error` that kept it from being made.

    `psnr` is in dB, of the saved file against its source, and None if they are equal. `rho` is the
    attribution score, known only when a camera was given. `record` is the JSON file beside the photo.
    """

    source: str
    path: str | None = None
    alpha: float | None = None
    psnr: float | None = None
    rho: float | None = None
    error: str | None = None
    record: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Forging:
    """The forgeries, the photos that were `stolen`, those that could not be used, and junk passed over."""

    results: tuple[Forgery, ...]
    problems: tuple[Problem, ...]
    stolen: tuple[str, ...]
    skipped: tuple[str, ...]
