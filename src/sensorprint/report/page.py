"""The HTML report: one file that needs no network and no script, and prints on A4."""

import base64
import datetime
import os
from dataclasses import replace
from functools import partial
from typing import Any

import jinja2
from markupsafe import Markup

from sensorprint._version import __version__
from sensorprint.report import text, wording
from sensorprint.report.masks import overlay
from sensorprint.report.output import OF_GROUPS, OF_VERDICTS, check_output, write_output
from sensorprint.results.examinations import Examination
from sensorprint.results.groupings import Grouping
from sensorprint.runtime.executor import Progress, no_progress

# In a larger batch only forged, inconclusive and marked photos get figures of their own.
SMALL_BATCH = 20


def write_report(
    examination: Examination | Grouping,
    path: str | os.PathLike[str],
    *,
    case: str | None = None,
    examiner: str | None = None,
    command: str | None = None,
    date: datetime.datetime | None = None,
    all_figures: bool = False,
    show_private: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write the report on an examination or a grouping. It shows photos if that had `thumbnails=True`.

    `case`, `examiner` and `command` are printed as given; `date` defaults to now. Above 20 photos, only
    forged, inconclusive and marked ones get their own figures, unless `all_figures` is set. The camera's
    private and reference photos are named, but shown only with `show_private`, since a report goes to the
    other side. An existing file is replaced only if it is an earlier report.
    """
    from sensorprint.report.drawings import similarity_drawing

    when = (date or datetime.datetime.now()).astimezone().isoformat(sep=" ", timespec="seconds")
    if isinstance(examination, Grouping):
        check_output(path, signature=OF_GROUPS.report)
        drawing = similarity_drawing(examination) if len(examination.shown) > 1 else None
        template, facts = "groups.html", {"grouping": examination, "drawing": drawing}
    else:
        check_output(path, signature=OF_VERDICTS.report)
        shown = examination if show_private else _without_private_pictures(examination)
        template, facts = "report.html", _about_verdicts(shown, all_figures, progress)
    heading = {"case": case, "examiner": examiner, "command": command, "date": when}
    write_output(path, environment().get_template(template).render(facts | heading).encode())


def _without_private_pictures(examination: Examination) -> Examination:
    """A questioned file that is itself enrolled as a private or reference photo loses its picture too."""
    results = examination.results
    unpublished = {
        index: each for index, each in enumerate(examination.camera.photos) if each.role != "public"
    }
    files = {photo.sha256 for photo in unpublished.values()}
    return replace(
        examination,
        results=tuple(replace(each, thumbnail=None) if each.sha256 in files else each for each in results),
        thumbnails={
            index: picture for index, picture in examination.thumbnails.items() if index not in unpublished
        },
    )


def _about_verdicts(examination: Examination, all_figures: bool, progress: Progress) -> dict[str, Any]:
    from sensorprint.report.drawings import batch_drawing, photo_drawing

    results = wording.by_urgency(examination.results)
    all_figures = all_figures or len(results) <= SMALL_BATCH
    detailed = [
        number
        for number, result in enumerate(results, 1)
        if all_figures or result.verdict in ("forged", "inconclusive") or result.regions
    ]
    drawings = {}
    for done, number in enumerate(detailed, 1):
        drawings[number] = photo_drawing(results[number - 1], examination, f"photo-{number}")
        progress("Drawing figures", done, len(detailed))
    return {
        "examination": examination,
        "camera": examination.camera,
        "results": results,
        "drawings": drawings,
        "overview": batch_drawing(results, examination, "overview") if len(results) > 1 else None,
    }


def environment(*packages: str) -> jinja2.Environment:
    """The environment of the report's templates, and of those of further `packages`."""

    def finalize(value: Any) -> Any:
        # Every value passes here on its way to being escaped, so the template cannot forget one.
        return value if isinstance(value, Markup) else text.printable(value)

    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(name) for name in (*packages, "sensorprint.report")]
        ),
        autoescape=True,
        finalize=finalize,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters.update(
        breakable=lambda path: Markup("/<wbr>").join(text.printable(path).split("/")),
        counted=text.count,
        file_name=text.file_name,
        one_in=text.one_in,
        probability=text.probability,
        jpeg=partial(_data, "jpeg"),
        svg=lambda drawing: _data("svg+xml", drawing.encode()),
        overlay=lambda *found: _data("png", overlay(*found)),
    )
    made.globals.update(wording=wording, meanings=wording.MEANINGS, version=__version__)
    return made


def _data(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
