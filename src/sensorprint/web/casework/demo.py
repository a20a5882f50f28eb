"""The job that fills an empty case with a simulated one."""

from pathlib import Path

from sensorprint.api.forge import forge
from sensorprint.lab import demo
from sensorprint.report.output import check_outside_cameras
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import Progress
from sensorprint.web.casework.case import Case
from sensorprint.web.casework.wishes import add_photos


def open_demo(case: Case, progress: Progress) -> list[str]:
    """Simulate two cameras and a forgery, and list their photos."""
    root = Path(case.bounds.whole(demo.FOLDER))
    check_outside_cameras(root)
    demo.claim(root)
    demo.simulate(root, progress)
    demo.add_second_camera(root)
    stolen = [root / name for name in demo.STOLEN]
    forge(
        root / "to-forge", stolen=stolen, output=root / "questioned", alpha=demo.ALPHA, quality=demo.QUALITY
    )
    demo.shrink_forgery(root)
    for label, folders in (("Seized phone", ROLES), ("Witness camera", ["witness"])):
        add_photos(case, None, [str(root / name) for name in folders], True, progress, label)
    case.add_exhibits([str(root / "questioned")])
    return ["Two cameras and their exhibits are ready. Press “Enrol and examine”."]
