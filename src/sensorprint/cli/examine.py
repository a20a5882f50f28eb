"""`examine`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import sensorprint
from sensorprint.cli import console, outputs
from sensorprint.cli.options import Camera, Csv, Json, Photos, Report, Scheduler, Siblings
from sensorprint.cli.running import COMMAND_LINE
from sensorprint.errors import naming
from sensorprint.report import wording

if TYPE_CHECKING:
    from sensorprint.api.results import Examination, PhotoResult

_COLOURS = {"forged": "red", "inconclusive": "yellow", "error": "magenta", "consistent": "cyan"}
_MOST_NAMES = 8


def examine(
    context: typer.Context,
    camera: Camera,
    photos: Photos,
    pfa: Annotated[
        float, typer.Option(metavar="RATE", help="The share of genuine photos that may be called forged.")
    ] = 0.001,
    sibling: Siblings = None,
    no_search: Annotated[
        bool,
        typer.Option("--no-search", help="Do not look for cropped, resized and mirrored photos. Quicker."),
    ] = False,
    maps: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Write a mask of where the fingerprint is missing or planted."),
    ] = None,
    json: Json = False,
    csv: Csv = None,
    report: Report = None,
    case: Annotated[str | None, typer.Option(metavar="TEXT", help="The case number, for the report.")] = None,
    examiner: Annotated[
        str | None, typer.Option(metavar="NAME", help="The examiner, for the report.")
    ] = None,
    all_figures: Annotated[
        bool, typer.Option("--all-figures", help="In a large report, too, draw every photo's figures.")
    ] = False,
    show_private: Annotated[
        bool, typer.Option("--show-private", help="Let the report show private and reference photos too.")
    ] = False,
    cache: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Keep views for later runs. They hold pixels of the evidence."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Test photos for a genuine or a planted fingerprint.

    Each photo gets one verdict: forged, inconclusive, consistent, no_match or error.
    """
    outputs.check(csv, report, maps=maps)
    if report is None and (case or examiner or all_figures or show_private):
        console.warn("--case, --examiner, --all-figures and --show-private have no effect without --report.")
    with console.progress() as progress, console.executor(scheduler) as executor:
        examination = sensorprint.examine(
            camera,
            photos,
            pfa=pfa,
            siblings=sibling or (),
            search=not no_search,
            thumbnails=report is not None,
            maps=maps is not None or report is not None,
            cache=cache,
            executor=executor,
            progress=progress,
        )
        # Files come first, as a closed pipe ends the run. If one fails, the verdicts are still printed.
        written = [
            outputs.write(maps, lambda path: sensorprint.write_maps(examination, path)),
            outputs.write(csv, lambda path: sensorprint.write_csv(examination, path)),
            outputs.write(
                report,
                lambda path: sensorprint.write_report(
                    examination,
                    path,
                    case=case,
                    examiner=examiner,
                    command=context.meta[COMMAND_LINE],
                    all_figures=all_figures,
                    show_private=show_private,
                    progress=progress,
                ),
            ),
        ]
    if json:
        # The report's maps must not change what a script reads.
        typer.echo(sensorprint.to_json(examination if maps else examination.without_maps()))
    else:
        _print(examination)
    console.mention_skipped(examination.skipped)
    console.warn_about(examination.camera)
    for warning in examination.warnings:
        console.warn(warning)
    errors = [result for result in examination.results if result.verdict == "error"]
    for result in errors:
        console.complain(naming(result.path, " ".join(result.reasons)))
    if errors or not all(written):
        raise typer.Exit(1)


def _print(examination: Examination) -> None:
    results = wording.by_urgency(examination.results)
    for result in results:
        colour = "yellow" if wording.caveat(result) else _COLOURS.get(result.verdict)
        console.say(f"{wording.headline(result):<12}  {result.path}", colour=colour, bold=True)
        for line in _details(result):
            console.paragraph(line, indent=14)
    console.say()
    for verdict, number in wording.tally(results).items():
        meaning = wording.MEANINGS[verdict]
        sentences = filter(None, (meaning.means, wording.caveats(results, verdict), meaning.does_not))
        console.paragraph(f"{number:,} {verdict}: {' '.join(sentences)}")
    if any(result.pooled is not None for result in results):
        console.paragraph(f"Forged means a p-value of at most {examination.pfa}. {wording.P_VALUE}")


def _details(result: PhotoResult) -> list[str]:
    lines = (
        list(result.reasons) if result.verdict in ("forged", "inconclusive") else [" ".join(result.reasons)]
    )
    lines += map(wording.region, result.regions or ())
    for label, photos in (("stolen", result.stolen or ()), ("set aside", result.set_aside)):
        lines += [f"{label}: {photo.path}" for photo in photos[:_MOST_NAMES]]
        if len(photos) > _MOST_NAMES:
            lines.append(f"{label}: {len(photos) - _MOST_NAMES:,} more, listed by --json, --csv and --report")
    return lines
