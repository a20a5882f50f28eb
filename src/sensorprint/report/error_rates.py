"""The measured error rates that reports cite, each with the page of the manual that gives it."""

from typing import Literal, NamedTuple


class Measured(NamedTuple):
    """One measurement on real photos. A test checks that its `page` has every number of its `result`.

    Attributes:
        about: Whether it bears on finding a fingerprint, or on the test for a planted one.
    """

    about: Literal["matching", "planting"]
    what: str
    result: str
    page: str


_RELIABILITY, _VALIDITY = "docs/reliability.md", "docs/validity.md"
_CASEWORK = "docs/casework.md"

# fmt: off
MEASURED = (
    Measured("matching", "Small tiles of other cameras' photos that matched, without a search",
             "0 of 64,512", _CASEWORK),
    Measured("matching", "Screenshots, bordered and straightened photos found, of those that could be",
             "34 of 34, 14 of 14 and 63 of 64", _CASEWORK),
    Measured("matching", "Photos, and tiles cut from them, that matched another of eleven cameras",
             "0.00% of 22,042", _RELIABILITY),
    Measured("matching", "Photos that matched their own camera, for the best and the worst of those",
             "38 of 38; 0 of 31", _RELIABILITY),
    Measured("matching", "Other cameras' photos that matched when all photos were given one faint grain",
             "18 of 18", _VALIDITY),
    Measured("planting", "Tiles of genuine photos called forged, at a stated rate of 0.1%",
             "0.02% of 18,112", _RELIABILITY),
    Measured("planting", "Genuine photos that matched and were called forged, and inconclusive",
             "0 and 11 of 887", _VALIDITY),
    Measured("planting", "Forgeries from the enrolled public photos that were caught",
             "100.00% of 89", _RELIABILITY),
    Measured("planting", "Forgeries from photos that were not enrolled, for each of three cameras",
             "all 6 missed", _VALIDITY),
)
# fmt: on
