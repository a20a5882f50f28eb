"""Do two fingerprints come from one camera?"""

from typing import NamedTuple

import numpy as np

from sensorprint.attribution.recognition import Recogniser
from sensorprint.attribution.results import OVERLAID
from sensorprint.attribution.scores import attribute_expected
from sensorprint.attribution.siblings import Siblings
from sensorprint.camera.targets import Target
from sensorprint.errors import PhotoError


class Comparison(NamedTuple):
    """The two fingerprints' correlation and its PCE, whether they are one unit's, and what limits that."""

    rho: float
    pce: float
    matched: bool
    notes: tuple[str, ...] = ()


def compare(questioned: Target, target: Target, recogniser: Recogniser) -> Comparison:
    """Compare where both are known. `recogniser` is the target's. Raises `PhotoError` if they cannot be."""
    if not target.fits(questioned):
        sizes = ["{}×{}".format(*each.geometry.frame) for each in (questioned, target)]
        raise PhotoError(
            f"{questioned.name}: its frame is {sizes[0]}, but that of {target.name} is {sizes[1]}, so they "
            "cannot be compared. Match one camera's photos against the other, with --search."
        )
    values = target.on_region(questioned)
    found = attribute_expected(values, recogniser.fingerprint)
    rho, peak = found.rho, found.pce
    if not found.matched:
        return Comparison(rho, peak, False, (OVERLAID,) * found.overlaid)
    if recogniser.siblings:
        compared = zip(
            recogniser.others, recogniser.siblings.compare(values, np.ones_like(values)), strict=True
        )
        notes = tuple(explained(name) for name, each in compared if each.explains)
        return Comparison(rho, peak, not notes, notes)
    # Fingerprints are so much cleaner than photos that even a faint pattern of the model gives a peak.
    witness, other = (target, questioned) if target.camera else (questioned, target)
    control = witness.control()
    kinship = Siblings(witness.fingerprint.values, [witness.on_region(other)], control=control).kinships[0]
    if kinship.same_unit:
        return Comparison(rho, peak, True)
    if control is not None:
        note = "They share a pattern, but far less than one unit would. They may be two units of one model."
        return Comparison(rho, peak, False, (note,))
    note = (
        "Two units of one model can agree this well. Give a --sibling or an enrolled camera to rule that out."
    )
    return Comparison(rho, peak, True, (note,))


def explained(sibling: str) -> str:
    """The note on a match that a sibling has taken away."""
    return f"The sibling {sibling} explains it as well, so this is no match."
