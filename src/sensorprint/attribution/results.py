"""What attribution finds. Plain frozen values: nothing here computes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Attribution:
    """Whether a photo carries a fingerprint.

    `rho_threshold` is the correlation that 90% of the camera's genuine photos pass, or None for a
    fingerprint that came without genuine photos.
    """

    rho: float
    rho_threshold: float | None
    pce: float
    matched: bool
