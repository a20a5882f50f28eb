"""`fingerprint` and `match`: attribution alone, without the forgery test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import sensorprint
from sensorprint.cli import console
from sensorprint.cli.options import Crop, Json, Keep, Photos, Scheduler, Siblings
from sensorprint.report import text

if TYPE_CHECKING:
    from sensorprint.api.match import Match


def fingerprint(
    photos: Photos,
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .npz, .npy or .mat file, or a .png to look at."
        ),
    ],
    crop: Crop = None,
    keep: Keep = None,
) -> None:
    """Estimate a camera's fingerprint and save it as a file."""
    from sensorprint.photos.exchange import check_destination
    from sensorprint.report.output import check_outside_cameras, check_writable

    check_outside_cameras(output)
    check_destination(output)
    check_writable(output)
    with console.progress() as progress:
        estimate = sensorprint.fingerprint(photos, crop=crop, keep=keep or (), progress=progress)
    sensorprint.write_fingerprint(output, estimate.fingerprint)
    height, width = estimate.fingerprint.values.shape
    console.say(f"Wrote {output}: {width}×{height}, from {text.count(len(estimate.used), 'photo')}.")
    console.mention_skipped(estimate.skipped)
    for remark in estimate.notes:
        console.warn(remark)
    console.complain_of(estimate.problems)
    if estimate.problems:
        raise typer.Exit(1)


def match(
    photos: Photos,
    against: Annotated[
        list[str],
        typer.Option(metavar="CAMERA_OR_FILE", help="An enrolled camera or a fingerprint file. Repeatable."),
    ],
    search: Annotated[
        bool, typer.Option("--search", help="Also look for cropped and resized photos. Slower.")
    ] = False,
    sibling: Siblings = None,
    json: Json = False,
    scheduler: Scheduler = None,
) -> None:
    """Look for the fingerprints of one or more cameras in photos.

    A PHOTO may also be a fingerprint file or a camera. A planted fingerprint matches too.
    Only `examine` can tell it from a real one.
    """
    with console.progress() as progress, console.executor(scheduler) as executor:
        matching = sensorprint.match(
            photos, against, search=search, siblings=sibling or (), executor=executor, progress=progress
        )
    if json:
        typer.echo(sensorprint.to_json(matching))
    else:
        console.table(("Result", "PCE", "rho", "Photo", "Against", "Remarks"), map(_row, matching.results))
        console.say()
        console.paragraph(
            "A match means that the photo carries the fingerprint; only `examine` tests whether it was "
            "planted. No match does not prove another camera."
        )
    console.mention_skipped(matching.skipped)
    for warning in matching.warnings:
        console.warn(warning)
    errors = [result.error for result in matching.results if result.error]
    for error in dict.fromkeys(errors):
        console.complain(error)
    if errors:
        raise typer.Exit(1)


def _row(result: Match) -> tuple[str, ...]:
    if result.error is not None:
        return ("error", "", "", result.path, result.against, "")
    remarks = [f"turned {result.turn}°"] if result.matched and result.turn else []
    if result.matched and result.scale is not None and result.offset is not None:
        remarks.append(f"scale {result.scale:.4g} at ({result.offset[0]:z.0f}, {result.offset[1]:z.0f})")
    if result.placement and result.placement.warp:
        remarks.append(f"displaced by up to {result.placement.warp.largest:.1f} pixels")
    outcome = "match" if result.matched else "no match"
    numbers = f"{result.pce:z.1f}", f"{result.rho:z.4f}"
    return (outcome, *numbers, result.path, result.against, "; ".join([*remarks, *result.notes]))
