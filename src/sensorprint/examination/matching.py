"""Attribution alone: photos and fingerprints against fingerprints, without the forgery test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from sensorprint.attribution.scores import attribute, unusable
from sensorprint.attribution.siblings import Siblings
from sensorprint.errors import PhotoError, naming
from sensorprint.examination.targets import Target
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.locate.recognition import Cuts, Location, Recogniser, locate
from sensorprint.locate.search import Search
from sensorprint.photos.inputs import Input
from sensorprint.runtime.memory import room_for


@dataclass(frozen=True)
class Compared:
    """One photo or fingerprint against one target. It has a `location`, or else an `error`.

    Attributes:
        decoded: The decoder's notes on the photo.
        centred: The size of a bare fingerprint, if it was taken for the centre of the photo.
        kinship: For two fingerprints that agree without a sibling to check it: "model" if they share far less
            than one unit would, and "untold" if there was nothing to tell that by.
    """

    path: str
    against: str
    location: Location | None = None
    error: str | None = None
    decoded: tuple[str, ...] = ()
    centred: Size | None = None
    kinship: Literal["model", "untold"] | None = None


class Prepared(NamedTuple):
    """What a worker needs of a target. It is `bare` if it does not say where in the frame it lies."""

    name: str
    recogniser: Recogniser
    bare: bool


def compare_photo(photo: Input, *, targets: Sequence[Prepared], search: bool) -> list[Compared]:
    """One photo against each target. With `search`, it may have been edited."""
    try:
        decoded = photo.read()
        if reason := unusable(decoded.pixels):
            raise PhotoError(naming(photo.name, reason))
    except PhotoError as error:
        return [Compared(photo.name, target.name, error=str(error)) for target in targets]
    cuts, results = Cuts(decoded.pixels, targets[0].recogniser.method.denoiser), []
    for target in targets:
        known = Compared(photo.name, target.name, decoded=decoded.notes)
        try:
            results.append(_located(known, cuts, target, search))
        except PhotoError as error:
            results.append(replace(known, error=naming(photo.name, error)))
    return results


def _located(known: Compared, cuts: Cuts, target: Prepared, search: bool) -> Compared:
    def searched(pixels: np.ndarray) -> Location:
        with room_for(pixels.shape):
            return Search(target.recogniser).find(pixels)

    geometry = target.recogniser.geometry
    among = (
        geometry.centred_in(cuts.pixels)
        if target.bare and not geometry.is_whole(size_of(cuts.pixels))
        else []
    )
    found = locate(cuts, target.recogniser, searched if search else None, among)
    if not (search or found.found) and (
        reason := unusable(cuts.get(found.placement, geometry.region).pixels)
    ):
        raise PhotoError(f"The region that the fingerprint covers cannot be used. {reason}")
    return replace(known, location=found, centred=geometry.frame if among and not found.edited else None)


def compare_fingerprint(questioned: Target, target: Target, recogniser: Recogniser) -> Compared:
    """Are two fingerprints one unit's, where both are known? `recogniser` is the target's.

    Raises:
        PhotoError: They cannot be compared.
    """
    if not target.fits(questioned):
        sizes = ["{}×{}".format(*each.geometry.frame) for each in (questioned, target)]
        raise PhotoError(
            f"{questioned.name}: its frame is {sizes[0]}, but that of {target.name} is {sizes[1]}, so they "
            "cannot be compared. Match one camera's photos against the other, with --search."
        )
    method, values = recogniser.method, target.on_region(questioned, recogniser.method)
    found = attribute(values, recogniser.fingerprint, method)
    kinship: Literal["model", "untold"] | None = None
    if found.matched and recogniser.siblings:
        found = recogniser.siblings.compare(values, np.ones_like(values), found)
    elif found.matched:
        # Fingerprints are so much cleaner than photos that even a faint pattern of the model gives a peak.
        first, other = (target, questioned) if target.camera else (questioned, target)
        control, others = first.control(), {other.name: first.on_region(other, method)}
        if not Siblings(first.fingerprint.values, others, method, control=control).relations[0].same_unit:
            kinship = "untold" if control is None else "model"
            found = replace(found, matched=control is None)
    return Compared(
        questioned.name, target.name, Location(Placement(), found, method.pce_decisive), kinship=kinship
    )
