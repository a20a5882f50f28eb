"""In their order: the overlay, the pools, the trial forgeries, the stand-ins' calibration and the gauge."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sensorprint.camera.arrays import residual_reader
from sensorprint.camera.enrolling.calibration.gauging import Witnesses, tested_trials
from sensorprint.camera.enrolling.calibration.overlays import find_overlay
from sensorprint.camera.enrolling.calibration.pooling import pool_sums, sum_arrays
from sensorprint.camera.enrolling.calibration.products import scored_products
from sensorprint.camera.enrolling.calibration.reusing import Reusable, keeps_work
from sensorprint.camera.enrolling.calibration.trials import forge_trials, trial_arrays
from sensorprint.camera.enrolling.preparing import Basis
from sensorprint.camera.originals import read_region
from sensorprint.detect.calibration import Calibration, calibrate, has_photos_enough
from sensorprint.detect.extent.gauge import Gauge, Trial
from sensorprint.detect.extent.pools import Pools
from sensorprint.detect.panel import Panel, choose_stand_ins
from sensorprint.noise.cells import Cells
from sensorprint.noise.overlay import Overlay
from sensorprint.noise.strips import is_large
from sensorprint.roles import Role
from sensorprint.runtime.executor import Work
from sensorprint.store.index import Entry
from sensorprint.store.packing import json_array
from sensorprint.store.shelf import Blob, put_all


class Calibrated(NamedTuple):
    """What all the photos together have shown.

    Attributes:
        calibration: None if there were too few photos.
        chosen, stand_ins: The indices of the stand-ins, and their entries with their scores.
        marked: As for `Fit`.
    """

    calibration: Calibration | None
    arrays: dict[str, Blob]
    chosen: np.ndarray
    stand_ins: list[Entry]
    overlay: Overlay
    marked: bool = False


def calibrated(
    basis: Basis, entries: Sequence[Entry], panel: Panel, most: int, known: Reusable, work: Work
) -> Calibrated:
    """For the counted `entries`, of which at `most` so many stand in."""
    shelf, local, chosen = basis.shelf, work.local.executor, choose_stand_ins(panel.roles, most)
    overlay, keeps = find_overlay(basis, entries, panel, local), keeps_work(chosen, entries)
    arrays = {"overlay": shelf.put(overlay.cells)}
    if not has_photos_enough(panel, chosen):
        own, stand_ins = scored_products(
            basis, entries, [entries[n] for n in chosen], [], known, overlay, work
        )
        return Calibrated(None, arrays | {"products": shelf.put(own)}, chosen, stand_ins, overlay)

    sums = pool_sums(basis, entries, panel, known.pools, work)
    kept = list(sums) if keeps and not is_large(basis.geometry.shape) else []
    pools = Pools.of(Cells(basis.geometry.shape), map(attrgetter("total", "weights"), kept or sums))
    residual_of = residual_reader(shelf, entries, basis.geometry, basis.channels)
    witnesses = Witnesses(basis, panel, pools, overlay, residual_of, local)
    fit, balance = witnesses.fit()
    # Marked public photos are unlike a genuine one, and a trial forgery would take their mark along.
    role: Role = "private" if fit.marked else "public"
    chosen = choose_stand_ins(panel.roles, most, role)
    trials = [] if fit.marked else forge_trials(basis, entries, panel, known.trials, work)
    products, stand_ins = scored_products(
        basis, entries, [entries[n] for n in chosen], trials, known, overlay, work
    )
    own, forged = np.split(products, [len(chosen)])
    arrays["products"] = shelf.put(own)
    # From here on the stand-ins are read for their scores too.
    scored = {entry.sha256: entry for entry in stand_ins}
    entries = [scored.get(entry.sha256, entry) for entry in entries]

    def pixels_of(index: int) -> np.ndarray:
        return read_region(shelf, basis.geometry, entries[index])

    # Its folds follow one another, so it seldom fills more than one core.
    with work.meanwhile(partial(calibrate, panel, chosen, panel.echoes(1.0, own), pixels_of, local)) as found:
        large = {"pools": pools.planes, "pool weights": pools.weights} | (sum_arrays(kept) if kept else {})
        with work.meanwhile(partial(put_all, shelf, large)) as stored:
            of_scores, excesses = witnesses.scored(entries, role), witnesses.excesses(balance, trials)
    if (calibration := found()) is None:
        return Calibrated(None, arrays, chosen, stand_ins, overlay)

    tested = tested_trials(panel, calibration, panel.echoes(1.0, forged))
    gauge = Gauge.of(
        fit, balance, of_scores, [*map(Trial, (each.quality for each in trials), excesses, tested)]
    )
    arrays |= stored() | {"gauge": shelf.put(json_array(asdict(gauge)))}
    arrays |= trial_arrays(shelf, trials, forged) if keeps else {}
    return Calibrated(calibration, arrays, chosen, stand_ins, overlay, fit.marked)
