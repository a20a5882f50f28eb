"""In their order: the trial forgeries, the products, the stand-ins' calibration, the pools and the gauge."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sensorprint.camera.enrolling.calibration.gauging import Hearing, tested_trials
from sensorprint.camera.enrolling.calibration.pooling import pool_sums, sum_arrays
from sensorprint.camera.enrolling.calibration.products import scored_products
from sensorprint.camera.enrolling.calibration.reusing import Reusable, keeps_work
from sensorprint.camera.enrolling.calibration.trials import forge_trials, trial_arrays
from sensorprint.camera.enrolling.preparing import Basis
from sensorprint.camera.originals import read_region
from sensorprint.detect.calibration import Calibration, calibrate, has_photos_enough
from sensorprint.detect.extent.pools import Pools
from sensorprint.detect.panel import Panel
from sensorprint.executor import Work
from sensorprint.noise.cells import Cells
from sensorprint.noise.strips import is_large
from sensorprint.store.index import Entry
from sensorprint.store.packing import json_array
from sensorprint.store.shelf import Blob, put_all


class Calibrated(NamedTuple):
    """The calibration, if there were photos enough; the camera's arrays; and the stand-ins with scores."""

    calibration: Calibration | None
    arrays: dict[str, Blob]
    stand_ins: list[Entry]


def calibrated(
    basis: Basis, entries: Sequence[Entry], panel: Panel, chosen: np.ndarray, known: Reusable, work: Work
) -> Calibrated:
    """For the counted `entries`, of which those with the `chosen` indices stand in."""
    shelf, enough = basis.shelf, has_photos_enough(panel, chosen)
    trials = forge_trials(basis, entries, panel, known.trials, work) if enough else []
    products, stand_ins = scored_products(basis, entries, [entries[n] for n in chosen], trials, known, work)
    own, forged = np.split(products, [len(chosen)])
    arrays = {"products": shelf.put(own)}
    # From here on the stand-ins are read for their scores too.
    scored = {entry.sha256: entry for entry in stand_ins}
    entries = [scored.get(entry.sha256, entry) for entry in entries]
    if not enough:
        return Calibrated(None, arrays, stand_ins)

    def pixels_of(index: int) -> np.ndarray:
        return read_region(shelf, basis.geometry, entries[index])

    keeps, shape, local = keeps_work(chosen, entries), basis.geometry.shape, work.local.executor
    # Its folds follow one another, so it seldom fills more than one core.
    with work.meanwhile(partial(calibrate, panel, chosen, panel.echoes(1.0, own), pixels_of, local)) as found:
        sums = pool_sums(basis, entries, panel, known.pools, work)
        kept = list(sums) if keeps and not is_large(shape) else []
        pools = Pools.of(Cells(shape), map(attrgetter("total", "weights"), kept or sums))
        large = {"pools": pools.planes, "pool weights": pools.weights} | (sum_arrays(kept) if kept else {})
        with work.meanwhile(partial(put_all, shelf, large)) as stored:
            hearing = Hearing.of(basis, entries, panel, pools, trials, local)
    if (calibration := found()) is None:
        return Calibrated(None, arrays, stand_ins)

    gauge = hearing.gauge(trials, tested_trials(panel, calibration, panel.echoes(1.0, forged)))
    arrays |= stored() | {"gauge": shelf.put(json_array(asdict(gauge)))}
    return Calibrated(calibration, arrays | (trial_arrays(shelf, trials, forged) if keeps else {}), stand_ins)
