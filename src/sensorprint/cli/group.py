"""`group`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

import sensorprint
from sensorprint.cli import console, outputs
from sensorprint.cli.options import Csv, Json, Photos, Report, Scheduler
from sensorprint.cli.running import COMMAND_LINE
from sensorprint.report import text, wording

if TYPE_CHECKING:
    from sensorprint.api.results import Grouping


def group(
    context: typer.Context,
    photos: Photos,
    json: Json = False,
    csv: Csv = None,
    report: Report = None,
    folders: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Make a folder of links for each group, to give to `enroll`."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Sort photos by the sensor that took them.

    Only the pixels count, and the number of cameras need not be known. A doubtful photo stays alone.
    """
    from sensorprint.report.folders import check_folder

    outputs.check(csv, report, groups=True)
    if folders is not None:
        check_folder(folders)
    with console.progress() as progress, console.executor(scheduler) as executor:
        grouping = sensorprint.group(
            photos, thumbnails=report is not None, executor=executor, progress=progress
        )
        written = [
            outputs.write(folders, partial(sensorprint.write_groups, grouping)),
            outputs.write(csv, partial(sensorprint.write_csv, grouping)),
            outputs.write(
                report, partial(sensorprint.write_report, grouping, command=context.meta[COMMAND_LINE])
            ),
        ]
    if json:
        typer.echo(sensorprint.to_json(grouping))
    else:
        _print(grouping)
    console.mention_skipped(grouping.skipped)
    for warning in grouping.warnings:
        console.warn(warning)
    errors = [result.error for result in grouping.results if result.error]
    for error in errors:
        console.complain(error)
    if errors or not all(written):
        raise typer.Exit(1)


def _print(grouping: Grouping) -> None:
    errors = tuple(result for result in grouping.results if result.error)
    parts = [*grouping.groups.items(), ("alone", grouping.alone), ("error", errors)]
    console.table(("Group", "Photo"), ((name, photo.path) for name, photos in parts for photo in photos))
    console.say()
    for number, photos in grouping.groups.items():
        console.say(f"Group {number}: {text.count(len(photos), 'photo')}")
    console.say(f"Alone: {text.count(len(grouping.alone), 'photo')}")
    console.paragraph(wording.GROUPS)
