"""All that is particular to the camera folders of earlier releases.

Their arrays are another method's, so only their pictures are used. What their index lacks has a default.
Format 1 kept only the region of each photo, which `enroll` mends when it is given the photos again.
"""

from collections.abc import Mapping
from typing import Any

from sensorprint.geometry.region import Geometry
from sensorprint.store.layout import ORIGINAL


def upgraded(fields: Mapping[str, Any]) -> dict[str, Any]:
    """An index of format 1 or 2 in today's terms. Those recorded finished sentences instead of cautions."""
    support = dict(fields["support"])
    return {
        **fields,
        "support": support,
        "cautions": {"recorded": (support.pop("limits"), fields["warnings"])},
    }


def lacks_original(arrays: Mapping[str, object], geometry: Geometry) -> bool:
    """Whether a photo's stored `arrays` hold less than its whole frame."""
    return ORIGINAL not in arrays and geometry.region[2:] != geometry.frame
