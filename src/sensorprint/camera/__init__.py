"""The enrolled camera on disk: enroll it, examine photos against it, and inspect it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sensorprint.camera.layout import is_camera
from sensorprint.camera.results import CameraInfo, EnrolledPhoto, Enrolment, Examination, PhotoResult

if TYPE_CHECKING:
    from sensorprint.camera.enrolment import enroll
    from sensorprint.camera.examination import examine
    from sensorprint.camera.inspection import info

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

# These load NumPy and Numba, which `--help` must not wait for.
_LATE = {"enroll": "enrolment", "examine": "examination", "info": "inspection"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LATE[name]}"), name)
