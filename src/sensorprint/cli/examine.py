"""The commands that examine photos: `examine`, `match` for attribution alone, and `group`."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

import sensorprint
from sensorprint.cli import console
from sensorprint.cli.options import Camera, Json, Photos, Scheduler, flag, value
from sensorprint.cli.running import COMMAND_LINE
from sensorprint.errors import SensorprintError, naming
from sensorprint.report import terminal

Csv = Annotated[str | None, value("FILE", "Write one row for each photo.")]
Report = Annotated[str | None, value("FILE.html", "Write a self-contained report.")]
Case = Annotated[str | None, value("TEXT", "The case number, for the report.")]
Examiner = Annotated[str | None, value("NAME", "The examiner, for the report.")]
ShowPrivate = Annotated[bool, flag("--show-private", "Let the report show private and reference photos too.")]
Siblings = Annotated[
    list[str] | None, value("CAMERA_OR_FILE", "Another unit of the camera's model, to rule out. Repeatable.")
]


def examine(
    context: typer.Context,
    camera: Camera,
    photos: Photos,
    pfa: Annotated[float, value("RATE", "The share of genuine photos that may be called forged.")] = 0.001,
    sibling: Siblings = None,
    no_search: Annotated[
        bool, flag("--no-search", "Do not look for cropped, resized and mirrored photos. Quicker.")
    ] = False,
    maps: Annotated[
        str | None, value("DIR", "Write a mask of where the fingerprint is missing or planted.")
    ] = None,
    json: Json = False,
    csv: Csv = None,
    report: Report = None,
    case: Case = None,
    examiner: Examiner = None,
    all_figures: Annotated[
        bool, flag("--all-figures", "In a large report, too, draw every photo's figures.")
    ] = False,
    show_private: ShowPrivate = False,
    cache: Annotated[
        str | None, value("DIR", "Keep views for later runs. They hold pixels of the evidence.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Test photos for a genuine or a planted fingerprint.

    Each photo gets one verdict: forged, inconclusive, consistent, no_match or error.
    """
    from sensorprint.report import output

    if maps is not None:
        output.check_mask_folder(maps)
    output.check_outputs(output.OF_VERDICTS, csv, report)
    shown = {"case": case, "examiner": examiner, "all_figures": all_figures, "show_private": show_private}
    _warn_if_unused(report, shown)
    with console.working(scheduler) as work:
        examination = sensorprint.examine(
            camera,
            photos,
            pfa=pfa,
            siblings=sibling or (),
            search=not no_search,
            thumbnails=report is not None,
            maps=maps is not None or report is not None,
            cache=cache,
            **work,
        )
        shown |= {"command": context.meta[COMMAND_LINE], "progress": work["progress"]}
        # Files come first, as a closed pipe ends the run. If one fails, the verdicts are still printed.
        written = [
            maps is None or _write(sensorprint.write_maps, examination, maps),
            csv is None or _write(sensorprint.write_csv, examination, csv),
            report is None or _write(sensorprint.write_report, examination, report, **shown),
        ]
    # The report's maps must not change what a script reads.
    document = (examination if maps else examination.without_maps()) if json else None
    console.conclude(terminal.examination(examination), as_json=document, failed=not all(written))


def match(
    context: typer.Context,
    photos: Photos,
    against: Annotated[
        list[str], value("CAMERA_OR_FILE", "A camera, a fingerprint file, or a folder of them. Repeatable.")
    ],
    search: Annotated[
        bool, flag("--search/--no-search", "Whether to look for screenshots and for edited photos too.")
    ] = True,
    sibling: Siblings = None,
    json: Json = False,
    csv: Csv = None,
    report: Report = None,
    case: Case = None,
    examiner: Examiner = None,
    show_private: ShowPrivate = False,
    scheduler: Scheduler = None,
) -> None:
    """Say which of some cameras took which pictures.

    Each gets one answer: match, several, copy, none or error. A PHOTO may also be a fingerprint file or a
    camera. A planted fingerprint matches too. Only `examine` can tell it from a real one.
    """
    from sensorprint.report import output

    output.check_outputs(output.OF_MATCHES, csv, report)
    shown = {"case": case, "examiner": examiner, "show_private": show_private}
    _warn_if_unused(report, shown)
    with console.working(scheduler) as work:
        matching = sensorprint.match(
            photos, against, search=search, siblings=sibling or (), thumbnails=report is not None, **work
        )
    shown["command"] = context.meta[COMMAND_LINE]
    written = [
        csv is None or _write(sensorprint.write_csv, matching, csv),
        report is None or _write(sensorprint.write_report, matching, report, **shown),
    ]
    console.conclude(terminal.matching(matching), as_json=matching if json else None, failed=not all(written))


def group(
    context: typer.Context,
    photos: Photos,
    json: Json = False,
    csv: Csv = None,
    report: Report = None,
    folders: Annotated[
        str | None, value("DIR", "Make a folder of links for each group, to give to `enroll`.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Sort photos by the sensor that took them.

    Only the pixels count, and the number of cameras need not be known. A doubtful photo stays alone.
    """
    from sensorprint.report import output

    output.check_outputs(output.OF_GROUPS, csv, report)
    if folders is not None:
        output.check_group_folder(folders)
    with console.working(scheduler) as work:
        grouping = sensorprint.group(photos, thumbnails=report is not None, **work)
    command = context.meta[COMMAND_LINE]
    written = [
        folders is None or _write(sensorprint.write_groups, grouping, folders),
        csv is None or _write(sensorprint.write_csv, grouping, csv),
        report is None or _write(sensorprint.write_report, grouping, report, command=command),
    ]
    console.conclude(terminal.grouping(grouping), as_json=grouping if json else None, failed=not all(written))


def _warn_if_unused(report: str | None, options: Mapping[str, object]) -> None:
    given = [f"--{name.replace('_', '-')}" for name, setting in options.items() if setting]
    if given and report is None:
        console.note(f"Warning: no effect without --report: {', '.join(given)}.")


def _write(writer: Callable[..., None], result: object, path: str, **options: Any) -> bool:
    """Write a result to a file or folder. A failure is reported, and gives False."""
    try:
        writer(result, path, **options)
    except (SensorprintError, OSError) as error:
        console.note(f"Error: {naming(path, error)}")
        return False
    console.note(f"Wrote {path}")
    return True
