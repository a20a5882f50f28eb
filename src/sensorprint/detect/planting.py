"""Does a planting explain an excess? If not, it is something else that the photos share.

A planting takes noise from photos that have the fingerprint. It multiplies that noise into the light, and
leaves their pictures behind. And it brings as much fingerprint as the noise that it takes.
"""

from typing import NamedTuple

import numpy as np

from sensorprint.attribution.results import Attribution
from sensorprint.detect.calibration import SUSPECT_T
from sensorprint.detect.content.pieces import Look
from sensorprint.detect.extent.balance import CLEAR_FINGERPRINT, Excess
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Doubt
from sensorprint.detect.strays import faint_together

# A photo that holds pixels of so many enrolled ones may hold more of them, unrecognised.
COMPOSITE_PHOTOS = 3
# A residual holds a ghost of its scene, and so does a planting. Pixels follow their scene at least this well.
PLAIN_CONTENT = 0.2
# What so few photos share with it cannot be told from their own noise by its size. Only the light tells.
FEW_SOURCES = 2
# The fingerprint that an excess would bring must lie within these multiples of the one that is there.
LEAST_EXPLAINED, MOST_EXPLAINED = 0.15, 2.5
# Where the public photos are marked, it must clearly stay below this share of what that mark would give.
MARKED_SHARE = 0.4
# What is too much must show by the first number of standard errors, and a rise with the light by the second.
MOST_SIGMAS, LIGHT_SIGMAS = 3.0, 2.5


def doubt_by_source(panel: Panel, single: np.ndarray, content: np.ndarray, look: Look) -> Doubt | None:
    """From each candidate's own score, the mask of the photos whose `content` is in it, and their pixels."""
    plain = [index for index in np.flatnonzero(content).tolist() if look.content(index) >= PLAIN_CONTENT]
    if len(plain) >= COMPOSITE_PHOTOS:
        return "composite"
    if not (loud := single >= SUSPECT_T).any():
        return None
    if faint_together(panel, loud):
        return "faint"
    if single.max() < 2 * SUSPECT_T:
        return None
    leading = np.flatnonzero(single >= single.max() / 2)
    if len(leading) > FEW_SOURCES:
        return None
    exponent, error = look.dependence(leading.tolist())
    if len(leading) == 1:
        return None if exponent >= max(0.5, LIGHT_SIGMAS * error) else "added"
    # Two photos bear each other out, so here it is the doubt that must be shown.
    return "added" if exponent <= min(0.5, 1 - LIGHT_SIGMAS * error) else None


class Yield(NamedTuple):
    """What a camera's public photos give a forger.

    Attributes:
        own: The excess that comes with each unit of fingerprint that is taken from them; None if unknown.
        mark: If they are marked, the excess of a photo with that mark, as a multiple of a forgery's.
    """

    own: float | None
    mark: float | None = None


def doubt_by_size(
    found: Excess, attribution: Attribution, stolen: Yield, balance_error: float
) -> Doubt | None:
    """Eq. P1: compare the fingerprint that the excess would bring with the one that is there."""
    passes = attribution.rho_threshold is not None and attribution.rho >= attribution.rho_threshold
    if not (attribution.matched or passes or found.clear):
        return "no fingerprint"
    if stolen.own is None:
        return "too much" if stolen.mark else None
    brought = found.excess / stolen.own
    error = np.hypot(found.excess_error, balance_error * found.fingerprint) / stolen.own
    slack = CLEAR_FINGERPRINT * found.fingerprint_error
    if stolen.mark and brought + MOST_SIGMAS * error > MARKED_SHARE * stolen.mark * found.fingerprint:
        return "too much"
    if brought - MOST_SIGMAS * error > MOST_EXPLAINED * (found.fingerprint + slack):
        return "too much"
    return "too little" if brought + error < LEAST_EXPLAINED * found.fingerprint else None
