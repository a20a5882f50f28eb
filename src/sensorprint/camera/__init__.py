"""The one way to build a camera and to examine photos against it, whether it is on disk or in memory."""

from typing import Any

import sensorprint
from sensorprint.store.layout import is_camera

# The first release offered these here. They now live in `api`, and load only when they are asked for.
__all__ = [
    "CameraInfo",
    "EnrolledPhoto",
    "Enrolment",
    "Examination",
    "PhotoResult",
    "enroll",
    "examine",
    "info",
    "is_camera",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(sensorprint, name)
