"""Camera fingerprint (PRNU) attribution, and the triangle test that exposes a planted fingerprint.

Each command is one function here. A name is loaded when it is first used, so importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sensorprint._version import __version__
from sensorprint.errors import CameraError, PhotoError, SensorprintError, UsageError

if TYPE_CHECKING:
    from sensorprint.api.enroll import enroll
    from sensorprint.api.examine import examine
    from sensorprint.api.fingerprint import Fingerprinting, fingerprint
    from sensorprint.api.forge import Forgery, Forging, forge
    from sensorprint.api.group import group
    from sensorprint.api.info import info
    from sensorprint.api.match import Match, Matching, match
    from sensorprint.api.results import CameraInfo, EnrolledPhoto, Enrolment, Examination, Grouped, Grouping
    from sensorprint.camera.results import PhotoResult
    from sensorprint.detect.triangle.line import deviations, fit_line, z_scores
    from sensorprint.detect.triangle.pooled import statistic_l, statistic_v
    from sensorprint.lab.experiments import experiment
    from sensorprint.lab.simulator import SimulatedCamera
    from sensorprint.noise import residual
    from sensorprint.photos import Fingerprint, read_fingerprint, read_photo, write_fingerprint
    from sensorprint.report.documents import to_json, write_csv
    from sensorprint.report.figures import plot_attribution, plot_correlations, plot_pooled
    from sensorprint.report.folders import write_groups
    from sensorprint.report.masks import write_maps
    from sensorprint.report.page import write_report

__all__ = [
    "CameraError",
    "CameraInfo",
    "EnrolledPhoto",
    "Enrolment",
    "Examination",
    "Fingerprint",
    "Fingerprinting",
    "Forgery",
    "Forging",
    "Grouped",
    "Grouping",
    "Match",
    "Matching",
    "PhotoError",
    "PhotoResult",
    "SensorprintError",
    "SimulatedCamera",
    "UsageError",
    "__version__",
    "deviations",
    "enroll",
    "examine",
    "experiment",
    "fingerprint",
    "fit_line",
    "forge",
    "group",
    "info",
    "match",
    "plot_attribution",
    "plot_correlations",
    "plot_pooled",
    "read_fingerprint",
    "read_photo",
    "residual",
    "statistic_l",
    "statistic_v",
    "to_json",
    "write_csv",
    "write_fingerprint",
    "write_groups",
    "write_maps",
    "write_report",
    "z_scores",
]

_MODULES = {
    "api.enroll": ("enroll",),
    "api.examine": ("examine",),
    "api.fingerprint": ("Fingerprinting", "fingerprint"),
    "api.forge": ("Forgery", "Forging", "forge"),
    "api.group": ("group",),
    "api.info": ("info",),
    "api.match": ("Match", "Matching", "match"),
    "api.results": ("CameraInfo", "EnrolledPhoto", "Enrolment", "Examination", "Grouped", "Grouping"),
    "camera.results": ("PhotoResult",),
    "detect.triangle.line": ("deviations", "fit_line", "z_scores"),
    "detect.triangle.pooled": ("statistic_l", "statistic_v"),
    "lab.experiments": ("experiment",),
    "lab.simulator": ("SimulatedCamera",),
    "noise": ("residual",),
    "photos": ("Fingerprint", "read_fingerprint", "read_photo", "write_fingerprint"),
    "report.documents": ("to_json", "write_csv"),
    "report.figures": ("plot_attribution", "plot_correlations", "plot_pooled"),
    "report.folders": ("write_groups",),
    "report.masks": ("write_maps",),
    "report.page": ("write_report",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
