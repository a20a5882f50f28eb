"""A simulated camera with room for edits, and its photos."""

from dataclasses import replace

from sensorprint import attack
from sensorprint.geometry.placement import Placement
from sensorprint.lab.edits import Edit
from tests.case import Sensor

ALICE, EVE = Sensor((192, 256, 3), seed=11), Sensor((192, 256, 3), seed=12)
ROLES = {
    "reference": [ALICE.flat(number) for number in range(6)],
    "private": [ALICE.photo(number) for number in range(12)],
    "public": [ALICE.photo(number) for number in range(12, 26)],
}
GENUINE, FOREIGN = ALICE.photo(30), EVE.photo(0)
FORGED = attack.plant(EVE.photo(1), attack.estimate(ROLES["public"][:2]), 1.0)

PUBLISHED = Edit(0.75, 95)
COPIES = [PUBLISHED(pixels) for pixels in ROLES["public"]]
FORGED_SMALL = attack.plant(PUBLISHED(EVE.photo(2)), attack.estimate(COPIES[:2]), 1.0)


def unsized(placement):
    """A placement without what follows from the size of its file."""
    return placement and replace(placement, box=Placement().box, linear=Placement().linear)
