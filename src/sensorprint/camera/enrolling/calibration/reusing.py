"""What the last enrolment has left for this one. Using it changes no result."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sensorprint.camera.arrays import read_overlay
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.calibration.pooling import PoolSums, read_sums
from sensorprint.camera.enrolling.calibration.trials import TRIAL_PRODUCTS, Forged, read_trials
from sensorprint.runtime.executor import Work
from sensorprint.store.shelf import Blob

_KEPT_SHARE = 0.2


def keeps_work(stand_ins: Sized, entries: Sized) -> bool:
    """Scores, trial forgeries and sums take room. Only a camera in which that hardly counts keeps them."""
    return len(stand_ins) <= _KEPT_SHARE * len(entries)


@dataclass(frozen=True, eq=False)
class Reusable:
    """All that was computed against the same fingerprint.

    `columns` has each photo's place in `summaries` and `products`, by its SHA-256. `rows` has that of each
    stand-in and trial forgery in `products`. If the camera was `overlaid`, those hold only for that overlay.
    """

    rows: Mapping[str, int] = field(default_factory=dict)
    columns: Mapping[str, int] = field(default_factory=dict)
    summaries: np.ndarray = field(default_factory=lambda: np.empty(0))
    products: np.ndarray = field(default_factory=lambda: np.empty(0))
    sketches: Mapping[Blob, np.ndarray] = field(default_factory=dict)
    trials: Mapping[str, Forged] = field(default_factory=dict)
    pools: tuple[PoolSums, ...] = ()
    overlaid: bool = False

    @classmethod
    def of(cls, camera: Camera, work: Work) -> "Reusable":
        """Everything that `camera` holds. Raises `DamageError`."""
        # Checking the bytes takes the time, so two cores share it.
        with work.meanwhile(partial(read_trials, camera)) as read:
            entries, sketches, pools = camera.index.counted, camera.array("sketches"), read_sums(camera)
        trials = read()
        rows = [entries[index].sha256 for index in camera.index.stand_ins] + [each.key for each in trials]
        return cls(
            rows={key: row for row, key in enumerate(rows)},
            columns={entry.sha256: column for column, entry in enumerate(entries)},
            summaries=camera.array("summaries"),
            products=np.concatenate([*map(camera.array, ["products"] + [TRIAL_PRODUCTS] * bool(trials))]),
            sketches=dict(zip((each.arrays["sketch"] for each in entries), sketches, strict=True)),
            trials={each.key: each for each in trials},
            pools=pools,
            overlaid=bool(read_overlay(camera)),
        )
