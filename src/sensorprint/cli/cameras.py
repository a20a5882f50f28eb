"""The commands that make or describe a camera or its fingerprint: `enroll`, `info` and `fingerprint`."""

from typing import Annotated

from typer import Argument

import sensorprint
from sensorprint.cli import console
from sensorprint.cli.options import Camera, Json, Photos, Scheduler, flag, paths, value
from sensorprint.report import terminal
from sensorprint.roles import GIVEN, PURPOSES

Crop = Annotated[
    str | None,
    value("WxH|full", "The centred region to test for planting. By default up to about 4 megapixels."),
]
Label = Annotated[str | None, value("TEXT", "The camera's name in the case, for results and reports.")]
Keep = Annotated[
    list[str] | None, paths("Photos to count as the camera's own, though they seem to be strays.")
]


def enroll(
    camera: Camera,
    photos: Annotated[list[str] | None, paths(PURPOSES["unsorted"])] = None,
    reference: Annotated[list[str] | None, paths(PURPOSES["reference"])] = None,
    private: Annotated[list[str] | None, paths(PURPOSES["private"])] = None,
    public: Annotated[list[str] | None, paths(PURPOSES["public"])] = None,
    controls_after: Annotated[
        str | None,
        value("YYYY-MM-DD", "A day by which the exhibits existed. Later --photos count as unpublished."),
    ] = None,
    crop: Crop = None,
    withdraw: Annotated[list[str] | None, paths("Enrolled photos to take out again.")] = None,
    move_to_reference: Annotated[list[str] | None, paths("Enrolled photos to make reference.")] = None,
    move_to_private: Annotated[list[str] | None, paths("Enrolled photos to make private.")] = None,
    move_to_public: Annotated[list[str] | None, paths("Enrolled photos to make public.")] = None,
    move_to_unsorted: Annotated[list[str] | None, paths("Enrolled photos whose role is in doubt.")] = None,
    keep: Keep = None,
    label: Label = None,
    repair: Annotated[
        bool, flag("--repair", "Check every stored file, and rebuild damaged ones from the photos given.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Create a camera from its photos, or extend or correct one.

    Each PATH is a photo, or a folder to search recursively. Only new work is done, so an interrupted
    enrolment is finished by running the same command again.
    """
    moves = zip(GIVEN, (move_to_reference, move_to_private, move_to_public, move_to_unsorted), strict=True)
    with console.working(scheduler) as work:
        enrolment = sensorprint.enroll(
            camera,
            photos=photos or (),
            controls_after=controls_after,
            reference=reference or (),
            private=private or (),
            public=public or (),
            crop=crop,
            withdraw=withdraw or (),
            move={role: some for role, some in moves if some},
            keep=keep or (),
            repair=repair,
            label=label,
            **work,
        )
    console.conclude(terminal.enrolment(enrolment))


def info(
    camera: Annotated[
        str, Argument(metavar="CAMERA_OR_FILE", help="A camera's folder, or a fingerprint file.")
    ],
    verify: Annotated[
        bool, flag("--verify", "Read every stored file and check it against its checksum.")
    ] = False,
    json: Json = False,
) -> None:
    """Show what a camera or a fingerprint file holds, and what it can support."""
    with console.progress() as progress:
        described = sensorprint.info(camera, verify=verify, progress=progress)
    console.conclude(terminal.camera(described), as_json=described if json else None)


def fingerprint(
    photos: Photos,
    output: Annotated[
        str, value("FILE", "A .npz, .npy or .mat file, or a .png to look at.", "--output", "-o")
    ],
    crop: Annotated[
        str | None,
        value("WxH|full", "The centred region to use. By default the whole frame, up to 25 megapixels."),
    ] = None,
    keep: Keep = None,
    label: Label = None,
) -> None:
    """Estimate a camera's fingerprint and save it as a file."""
    from sensorprint.photos.export import check_destination
    from sensorprint.report.output import check_outside_cameras, check_writable

    check_outside_cameras(output)
    check_destination(output)
    check_writable(output)
    with console.progress() as progress:
        estimate = sensorprint.fingerprint(photos, crop=crop, keep=keep or (), label=label, progress=progress)
    sensorprint.write_fingerprint(output, estimate.fingerprint)
    console.conclude(terminal.fingerprinting(estimate, output))
