"""What a search and a view add to a verdict's reasons."""

from collections.abc import Iterator

from sensorprint.attribution.search import Located
from sensorprint.camera.results import View
from sensorprint.geometry.placement import Placement

NOT_RUN = "So the test for a planted fingerprint could not be run"
TOO_LITTLE = "Too little of the sensor is left in the photo to test it. Obtain a larger copy."
ONLY_REGION = (
    "The camera holds only a region of its photos, and nothing outside it was searched. To change that, give "
    "`sensorprint enroll` the same photos again."
)


def not_found(found: Located, *, tested_as_it_lies: bool) -> str:
    """For a photo whose placement the search did not find."""
    return (
        "A search over turns, mirrors, scales and offsets found no place for the photo on the sensor: "
        f"its best PCE was {found.pce:z.0f}, and it needs {found.threshold:.0f}. {NOT_RUN}"
        f"{' at any other placement' if tested_as_it_lies else ''}."
    )


def edited(placement: Placement, covered: float) -> str:
    """Says what was done to a photo that shows this share of the frame."""
    edits = list(_edits(placement, covered))
    listed = " and ".join(filter(None, [", ".join(edits[:-1]), *edits[-1:]]))
    return f"The search found that the photo was {listed or 'shifted'}."


def _edits(placement: Placement, covered: float) -> Iterator[str]:
    if covered < 1:
        yield f"cropped to {min(covered, 0.999):.1%} of the frame"
    if placement.scale != 1:
        yield f"resized by {placement.scale:.4g}"
    if placement.mirrored:
        yield "mirrored"


def tested_in(view: View) -> str:
    """Says what a photo was compared with."""
    width, height = view.size
    saved = f", and saved as JPEG {view.quality}" if view.quality else ""
    return f"{width}×{height} of its pixels were tested against the camera's photos, edited alike{saved}."
