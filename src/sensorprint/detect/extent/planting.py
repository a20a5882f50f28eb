"""Does a planting explain an excess? If not, it is something else that the photos share.

A planting takes noise from photos that have the fingerprint. It multiplies that noise into the light, and
leaves their pictures behind. And it brings as much fingerprint as the noise that it takes.
"""

import numpy as np

from sensorprint.attribution.scores import Attribution
from sensorprint.detect.content.pieces import PixelComparison
from sensorprint.detect.extent.fit import CLEAR_FINGERPRINT, Excess, Yield
from sensorprint.detect.records.enrolled import Enrolled
from sensorprint.detect.records.findings import Doubt
from sensorprint.method import Method

# A photo that holds pixels of so many enrolled ones may hold more of them, unrecognised.
COMPOSITE_PHOTOS = 3
# A residual holds a ghost of its scene, and so does a planting. Pixels follow their scene at least this well.
PLAIN_CONTENT = 0.2
# What so few photos share with it cannot be told from their own noise by its size. Only the light tells.
FEW_SOURCES = 2
# Where the public photos are marked, it must clearly stay below this share of what that mark would give.
MARKED_SHARE = 0.4
# What is too much must show by the first number of standard errors, and a rise with the light by the second.
MOST_SIGMAS, LIGHT_SIGMAS = 3.0, 2.5


def doubt_by_source(
    enrolled: Enrolled, single: np.ndarray, content: np.ndarray, look: PixelComparison
) -> Doubt | None:
    """From each candidate's own score, the mask of the photos whose `content` is in it, and their pixels."""
    plain = [index for index in np.flatnonzero(content).tolist() if look.content(index) >= PLAIN_CONTENT]
    if len(plain) >= COMPOSITE_PHOTOS:
        return "composite"
    if not (loud := single >= enrolled.method.suspect_t).any():
        return None
    if enrolled.faint_together(loud):
        return "faint"
    if single.max() < 2 * enrolled.method.suspect_t:
        return None
    leading = np.flatnonzero(single >= single.max() / 2)
    if len(leading) > FEW_SOURCES:
        return None
    exponent, error = look.dependence(leading.tolist())
    if len(leading) == 1:
        return None if exponent >= max(0.5, LIGHT_SIGMAS * error) else "added"
    # Two photos bear each other out, so here it is the doubt that must be shown.
    return "added" if exponent <= min(0.5, 1 - LIGHT_SIGMAS * error) else None


def doubt_by_size(
    found: Excess, attribution: Attribution, stolen: Yield, balance_error: float, method: Method
) -> Doubt | None:
    """Eq. P1: compare the fingerprint that the excess would bring with the one that is there.

    Echoes alone show no fingerprint: an editor's dither makes a foreign photo echo the controls too.
    """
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
    if brought - MOST_SIGMAS * error > method.most_explained * (found.fingerprint + slack):
        return "too much"
    return "too little" if brought + error < method.least_explained * found.fingerprint else None
