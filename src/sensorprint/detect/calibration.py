"""Examine the stand-ins as if they were questioned, and keep what that shows."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from sensorprint.detect import grid
from sensorprint.detect.content import PixelsOf, content_check
from sensorprint.detect.echo import Echo, EchoModel, listen, normal_score
from sensorprint.detect.echo_fit import fit_model
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Support
from sensorprint.detect.stand_ins import Tail, Tails
from sensorprint.detect.support import assess
from sensorprint.roles import MINIMUM

FOLDS = 5
# A candidate this loud is worth a look at the pixels. A forgery has many, so only the loudest get one.
SUSPECT_T = 4.5
MOST_SUSPECTS = 5
FEWEST_CANDIDATES = 3


@dataclass(frozen=True, eq=False)
class Calibration:
    """What an enrolment knows of genuine photos. `model` and `tails` are None until it is ready."""

    support: Support
    model: EchoModel | None = None
    tails: Tails | None = None

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays, for storing."""
        values = {"support": asdict(self.support), "tails": self.tails and asdict(self.tails)}
        arrays = {"values": np.frombuffer(json.dumps(values).encode(), np.uint8)}
        return arrays | {
            key: np.asarray(value) for key, value in (vars(self.model) if self.model else {}).items()
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Calibration":
        """The inverse of `to_arrays`."""
        values = json.loads(arrays["values"].tobytes())
        fields: dict = {k: tuple(v) if isinstance(v, list) else v for k, v in values["support"].items()}
        if values["tails"] is None:
            return cls(Support(**fields))
        vectors = (np.asarray(arrays[key]) for key in ("scale", "amplitude", "factors", "gain"))
        scale, amplitude, factors, gain = vectors
        model = EchoModel(scale, amplitude, factors, gain, arrays["typical"].item(), arrays["gap"].item())
        return cls(Support(**fields), model, Tails(**{k: Tail(**v) for k, v in values["tails"].items()}))


def listen_past_content(
    panel: Panel,
    model: EchoModel,
    echoes: np.ndarray,
    aside: np.ndarray,
    shares: Callable[[int], bool] | None,
) -> tuple[Echo | None, np.ndarray]:
    """Run the echo test without the photos in `aside`, and without loud ones for which `shares` is true.

    Returns the result, or None if too few photos are left, and the mask of all that were set aside.
    """
    aside, public = aside.copy(), panel.role_array == "public"
    while np.sum(public & ~aside) >= FEWEST_CANDIDATES:
        if np.sum((panel.role_array == "private") & ~aside) < MINIMUM["private"] // 2:
            break
        echo = listen(model, echoes, ~public & ~aside, public & ~aside)
        loudest = np.argsort(-echo.single, kind="stable")[:MOST_SUSPECTS].tolist()
        sharing = [i for i in loudest if shares and echo.single[i] >= SUSPECT_T and shares(i)]
        if not sharing:
            return echo, aside
        aside[sharing] = True
    return None, aside


def calibrate(
    panel: Panel,
    stand_ins: np.ndarray,
    traits: np.ndarray,
    products: np.ndarray,
    *,
    pixels_of: PixelsOf | None = None,
) -> Calibration:
    """Calibrate on the photos at `stand_ins`, from their S×u traits and S×m×P products with the panel.

    Give `pixels_of`, so that stand-ins are checked for shared content exactly as questioned photos are.
    """
    if any(panel.roles.count(role) < least for role, least in MINIMUM.items()):
        return Calibration(assess(panel))
    echoes = panel.echoes(np.asarray(traits), np.asarray(products))
    aside = np.array([panel.same_scene(panel.sketches[index]) for index in stand_ins])
    aside[np.arange(len(stand_ins)), stand_ins] = True
    gain = panel.sketches[:, grid.TRACE_NORM].astype(np.float64) * panel.sketches[:, grid.TRACE_STEP] + 1e-30
    fingerprinted = panel.summaries[:, grid.TRACE_WITH_FINGERPRINT] / gain

    def fit(rows: np.ndarray) -> EchoModel:
        return fit_model(echoes[rows], ~aside[rows], panel.role_array, gain, fingerprinted)

    def shares(index: int) -> Callable[[int], bool] | None:
        return None if pixels_of is None else content_check(partial(pixels_of, index), pixels_of)

    # Each stand-in is scored by a model that has not seen it, as a questioned photo will be.
    scored, folds = [], np.arange(len(stand_ins)) % FOLDS
    for fold in np.unique(folds):
        model = fit(folds != fold)
        for row in np.flatnonzero(folds == fold):
            echo, aside[row] = listen_past_content(
                panel, model, echoes[row], aside[row], shares(stand_ins[row])
            )
            scored += [echo] if echo and echoes[row].any() else []
    if len(scored) < FEWEST_CANDIDATES:
        return Calibration(assess(panel))
    model, tails = fit(np.ones(len(stand_ins), bool)), Tails.fit(scored)
    scores = normal_score(np.array([tails.p_value(echo) for echo in scored]))
    return Calibration(assess(panel, model, tails, scores), model, tails)
