"""`enroll` and `info`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

import sensorprint
from sensorprint.cli import console
from sensorprint.cli.options import Camera, Crop, Json, Keep, Scheduler
from sensorprint.report import wording
from sensorprint.roles import PURPOSES

if TYPE_CHECKING:
    from sensorprint.api.results import CameraInfo
    from sensorprint.roles import Role


def _paths(description: str) -> Any:
    return typer.Option(metavar="PATH...", help=description)


def enroll(
    camera: Camera,
    reference: Annotated[list[str] | None, _paths(PURPOSES["reference"])] = None,
    private: Annotated[list[str] | None, _paths(PURPOSES["private"])] = None,
    public: Annotated[list[str] | None, _paths(PURPOSES["public"])] = None,
    crop: Crop = None,
    withdraw: Annotated[list[str] | None, _paths("Enrolled photos to take out again.")] = None,
    move_to_reference: Annotated[list[str] | None, _paths("Enrolled photos to make reference.")] = None,
    move_to_private: Annotated[list[str] | None, _paths("Enrolled photos to make private.")] = None,
    move_to_public: Annotated[list[str] | None, _paths("Enrolled photos to make public.")] = None,
    keep: Keep = None,
    repair: Annotated[
        bool,
        typer.Option(
            "--repair", help="Check every stored file, and rebuild damaged ones from the photos given."
        ),
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Create a camera from its photos, or extend or correct one.

    Each PATH is a photo, or a folder to search recursively. Only new work is done, so an interrupted
    enrolment is finished by running the same command again.
    """
    moves: dict[Role, list[str] | None] = {
        "reference": move_to_reference,
        "private": move_to_private,
        "public": move_to_public,
    }
    with console.progress() as progress, console.executor(scheduler) as executor:
        enrolment = sensorprint.enroll(
            camera,
            reference=reference or (),
            private=private or (),
            public=public or (),
            crop=crop,
            withdraw=withdraw or (),
            move={role: paths for role, paths in moves.items() if paths},
            keep=keep or (),
            repair=repair,
            executor=executor,
            progress=progress,
        )
    console.say(wording.enrolled(enrolment))
    _describe(enrolment.camera)
    console.mention_skipped(enrolment.skipped)
    for duplicate in enrolment.duplicates:
        console.warn(duplicate.message)
    console.warn_about(enrolment.camera)
    console.complain_of(enrolment.problems)
    if enrolment.problems:
        raise typer.Exit(1)


def info(
    camera: Camera,
    verify: Annotated[
        bool, typer.Option("--verify", help="Read every stored file and check it against its checksum.")
    ] = False,
    json: Json = False,
) -> None:
    """Show what a camera holds and what it can support."""
    with console.progress() as progress:
        described = sensorprint.info(camera, verify=verify, progress=progress)
    if json:
        typer.echo(sensorprint.to_json(described))
    else:
        _describe(described)
        used = sorted({pair for photo in described.photos for pair in photo.versions.items()})
        console.say(f"{'Enrolled with':<14}{', '.join(' '.join(pair) for pair in used)}")
        if described.damage == ():
            console.say("Verified: every stored file is intact.")
    console.warn_about(described)
    for damage in described.damage or ():
        console.complain(damage)
    if described.damage:
        raise typer.Exit(1)


def _describe(camera: CameraInfo) -> None:
    for name, value in wording.camera_facts(camera).items():
        console.say(f"{name:<14}{value}")
