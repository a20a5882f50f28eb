"""What an experiment finds, and how its trials are summed up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from sensorprint.geometry.placement import Size
from sensorprint.lab.plan import Plan
from sensorprint.lab.rates import (
    DRAWN,
    Rate,
    Roc,
    Scores,
    detection_rate,
    mean_rate,
    roc_area,
    roc_curve,
    share,
)
from sensorprint.lab.trials import NOT_FORGED, PUBLISHED, TRIAL, sign
from sensorprint.method import Method

FIXED = np.dtype(
    [(name, "i4") for name in ("width", "height", "camera", "stolen", "photo")] + [("L", "f8"), ("V", "f8")]
)
"""A record holds the shares of setup a's draws that call one photo forged. A genuine one has `stolen` 0."""
POINT = np.dtype([("role", "U8"), ("predicted", "f8"), ("correlation", "f8"), ("line", "f8"), ("z", "f8")])
"""A record is one enrolled photo in figure 1. Its role is private, stolen or unused."""


@dataclass(frozen=True)
class Detection:
    """Setup b for one region, Nc, count of private photos and N.

    Each statistic has its `scores`, their curve in `roc`, the area under it in `auc`, and the `pd` that is
    read off it. `caught` and `accused` are the shares of forged and
    of genuine photos with the verdict `forged` at the stated rate. `left_out` photos made no forgery: they
    passed attribution as they were, or at no strength. `alpha` and `psnr` are medians.
    """

    size: Size
    candidates: int
    private: int
    stolen: int
    genuine: int
    forged: int
    left_out: int
    alpha: float | None
    psnr: float | None
    pd: Mapping[str, Rate]
    caught: Rate | None
    accused: Rate | None
    auc: Mapping[str, Rate]
    scores: Mapping[str, Scores] = field(repr=False, compare=False)

    @cached_property
    def roc(self) -> Mapping[str, Roc]:
        """The ROC curve of each statistic."""
        return {name: roc_curve(*both) for name, both in self.scores.items()}


@dataclass(frozen=True)
class Drawn:
    """Setup a for one region and N: the share of draws called forged, averaged over `photos`.

    With `stolen` 0 the photos are genuine, and the share is the false-alarm rate that the null really gives.
    """

    size: Size
    stolen: int
    photos: int
    rate: Mapping[str, Rate]


@dataclass(frozen=True, eq=False)
class Experiment:
    """A finished run. `trials`, `fixed` and `points` are record arrays of TRIAL, FIXED and POINT.

    With a researcher's denoiser, every number comes from that one. `baseline` is then the same experiment
    with sensorprint's, on the same photos and forgeries. `statistics` tells her statistics apart from others
    of the same name.
    """

    plan: Plan
    label: str
    source: Mapping[str, Any]
    setup_a: tuple[Drawn, ...]
    setup_b: tuple[Detection, ...]
    notes: tuple[str, ...]
    trials: np.ndarray = field(repr=False)
    fixed: np.ndarray = field(repr=False)
    points: np.ndarray = field(repr=False)
    method: Method = field(repr=False)
    statistics: Mapping[str, str] = field(repr=False)
    baseline: "Experiment | None" = field(default=None, repr=False)

    @property
    def method_digest(self) -> str:
        """Names the code and the denoiser that the numbers come from."""
        return self.method.digest

    @property
    def pd(self) -> Mapping[str, Rate]:
        """That of setup b's last row, which has the most public and stolen photos."""
        return self.setup_b[-1].pd if self.setup_b else {}


def select(table: np.ndarray, size: Size, **columns: int) -> np.ndarray:
    """The records of one region size that have these values."""
    wanted = {"width": size[0], "height": size[1], **columns}
    return table[np.all([table[name] == value for name, value in wanted.items()], axis=0)]


def _scores(trials: np.ndarray, statistic: str) -> np.ndarray:
    """One statistic of the trials that were tested, turned so that large means forged."""
    return sign(statistic) * trials[statistic][~np.isin(trials["outcome"], NOT_FORGED)]


def setup_b(plan: Plan, trials: np.ndarray) -> tuple[Detection, ...]:
    """Sum up setup b's trials, in one row for each region, Nc, count of private photos and N."""
    return tuple(
        _detection(plan, trials, size, candidates, private, stolen)
        for size, candidates, private in product(plan.sizes, plan.candidates, plan.private)
        for stolen in plan.stolen_of(candidates)
    )


def _detection(
    plan: Plan, trials: np.ndarray, size: Size, candidates: int, private: int, stolen: int
) -> Detection:
    cell = select(trials, size, candidates=candidates, private=private)
    genuine, tried = cell[cell["stolen"] == 0], cell[cell["stolen"] == stolen]
    forged = tried[~np.isin(tried["outcome"], NOT_FORGED)]
    own = [name for name in trials.dtype.names or () if name not in (TRIAL.names or ())]
    names = (
        [*PUBLISHED, *(() if plan.published_only else ("echo",)), *own]
        if len(forged) and len(genuine)
        else []
    )
    scores = {name: Scores(_scores(genuine, name), _scores(forged, name)) for name in names}
    pd = {name: detection_rate(*both, plan.roc_pfa) for name, both in scores.items()}
    auc = {name: roc_area(*both) for name, both in scores.items()}
    caught, accused = (
        share(np.sum(group["outcome"] == "forged"), len(group)) if "echo" in pd else None
        for group in (forged, genuine)
    )
    alpha, psnr = (
        float(np.nanmedian(forged[name])) if np.isfinite(forged[name]).any() else None
        for name in ("alpha", "psnr")
    )
    counts = (len(genuine), len(forged), len(tried) - len(forged))
    return Detection(
        size, candidates, private, stolen, *counts, alpha, psnr, pd, caught, accused, auc, scores
    )


def setup_a(plan: Plan, fixed: np.ndarray) -> tuple[Drawn, ...]:
    """Sum up setup a's draws, in one row for each region and N."""
    groups = ((size, n, select(fixed, size, stolen=n)) for size in plan.sizes for n in (0, *plan.curve))
    return tuple(
        Drawn(size, stolen, len(group), {name: mean_rate(group[name], plan.draws) for name in DRAWN})
        for size, stolen, group in groups
        if len(group)
    )
