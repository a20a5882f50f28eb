"""`enroll` and `info`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

import sensorprint
from sensorprint.attribution.results import periodic_note
from sensorprint.cli import console
from sensorprint.cli.options import Camera, Crop, Json, Keep, Scheduler
from sensorprint.report import text

if TYPE_CHECKING:
    from sensorprint.api.results import CameraInfo
    from sensorprint.roles import Role


def _paths(description: str) -> Any:
    return typer.Option(metavar="PATH...", help=description)


def enroll(
    camera: Camera,
    reference: Annotated[
        list[str] | None, _paths("Unpublished photos for the fingerprint; bright, even ones are best.")
    ] = None,
    private: Annotated[list[str] | None, _paths("Unpublished photos of ordinary scenes.")] = None,
    public: Annotated[list[str] | None, _paths("Photos that a forger could have had.")] = None,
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
    changes = {
        "already enrolled": enrolment.unchanged,
        "withdrawn": enrolment.withdrawn,
        "moved to another role": enrolment.moved,
        "left out as duplicates": enrolment.duplicates,
        "could not be used": enrolment.problems,
    }
    others = "".join(f"; {len(paths):,} {change}" for change, paths in changes.items() if paths)
    console.say(f"Added {text.count(len(enrolment.added), 'photo')}{others}.")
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
    support = camera.support
    x, y, width, height = camera.region
    strength: str = support.quality
    if support.quality == "none":
        strength += "; this camera cannot be recognised"
    elif support.pass_rate is not None:
        strength += f"; found in {support.pass_rate:.0%} of the private and public photos"
    readiness = "ready" if support.ready else "not ready"
    if support.ready and support.smallest_p_value is not None:
        readiness += f"; p-values below {text.probability(support.smallest_p_value)} are extrapolated"
    facts = {
        "Camera": camera.path,
        "Photos": ", ".join(f"{number:,} {role}" for role, number in camera.counts.items()),
        "Region": f"{width}×{height} at ({x}, {y}) in a frame of {camera.frame[0]}×{camera.frame[1]}",
        "Fingerprint": strength,
        **({"Pattern": periodic_note(support.periods)} if support.periods else {}),
        "Forgery test": readiness,
        "On disk": f"{text.size(camera.disk_bytes)}, format {camera.format_version}",
        "SHA-256": camera.sha256,
    }
    for name, value in facts.items():
        console.say(f"{name:<14}{value}")
