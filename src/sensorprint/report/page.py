"""The HTML report: one file that needs no network and no script, and prints on A4."""

import base64
import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jinja2
from markupsafe import Markup

from sensorprint._version import __version__
from sensorprint.errors import UsageError
from sensorprint.report import match_wording, output, text, wording
from sensorprint.report.case import OUTCOMES, Case, outline
from sensorprint.report.error_rates import MEASURED
from sensorprint.report.masks import overlay
from sensorprint.results.examinations import Examination
from sensorprint.results.groupings import Grouping
from sensorprint.results.matches import Matching
from sensorprint.runtime.executor import Progress, no_progress

# In a larger batch only forged, inconclusive and marked photos get figures of their own.
SMALL_BATCH = 20


def write_report(
    examination: Examination | Matching | Grouping,
    path: str | os.PathLike[str],
    *,
    examinations: Iterable[Examination] = (),
    case: str | None = None,
    examiner: str | None = None,
    opinion: str | None = None,
    remarks: Sequence[str] = (),
    command: str | Sequence[str] | None = None,
    date: datetime.datetime | None = None,
    all_figures: bool = False,
    show_private: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write the report on a result. It shows photos if that was made with `thumbnails=True`.

    A matching or an examination may be joined by further `examinations`, for one report on a whole case.
    `case`, `examiner`, the examiner's `opinion`, the `remarks` at its head and each `command` are printed as
    given; `date` defaults to now.
    Above 20 photos, only forged, inconclusive and marked ones get their own figures, unless
    `all_figures` is set. A camera's private and reference photos are named, but shown only with
    `show_private`, since a report goes to the other side. An existing file is replaced only if it is an
    earlier report of the same kind.
    """
    when = (date or datetime.datetime.now()).astimezone().isoformat(sep=" ", timespec="seconds")
    commands = [command] if isinstance(command, str) else list(command or ())
    heading = {"case": case, "examiner": examiner, "opinion": opinion, "commands": commands, "date": when}
    examined = [examination, *examinations] if isinstance(examination, Examination) else [*examinations]
    if isinstance(examination, Grouping):
        if examined or opinion:
            raise UsageError("The report on a grouping has no place for examinations or an opinion.")
        template, facts = "groups.html", _about_groups(examination, path)
    else:
        told = Case(
            examination if isinstance(examination, Matching) else None,
            examined if show_private else list(map(_without_private_pictures, examined)),
        )
        output.check_output(path, signature=(signature := _signature(told)))
        template, facts = "report.html", _about_case(told, all_figures, progress)
        facts |= {"signature": Markup(signature.decode()), "show_private": show_private}
    output.write_output(
        path, environment().get_template(template).render(facts | heading, remarks=remarks).encode()
    )


def _signature(told: Case) -> bytes:
    if not told.examinations:
        return output.OF_MATCHES.report
    return output.CASE_REPORT if told.matching or len(told.examinations) > 1 else output.OF_VERDICTS.report


def _without_private_pictures(examination: Examination) -> Examination:
    unpublished = {index for index, each in enumerate(examination.camera.photos) if each.role != "public"}
    pictures = {index: each for index, each in examination.thumbnails.items() if index not in unpublished}
    return replace(examination, thumbnails=pictures)


def _about_groups(grouping: Grouping, path: str | os.PathLike[str]) -> dict[str, Any]:
    from sensorprint.report.drawings import similarity_drawing

    output.check_output(path, signature=output.OF_GROUPS.report)
    return {
        "grouping": grouping,
        "drawing": similarity_drawing(grouping) if len(grouping.shown) > 1 else None,
    }


def _about_case(told: Case, all_figures: bool, progress: Progress) -> dict[str, Any]:
    facts: dict[str, Any] = {"told": told, "matching": told.matching, "examinations": told.examinations}
    facts |= {"entries": told.entries, "measured": MEASURED, "drawings": {}, "overviews": []}
    return facts | _drawn(told, all_figures, progress) if told.examinations else facts


def _drawn(told: Case, all_figures: bool, progress: Progress) -> dict[str, Any]:
    """The figures of each examination; and of each test, by its exhibit's number and its own."""
    from sensorprint.report.drawings import batch_drawing, photo_drawing

    abridged = not all_figures and len(told.entries) > SMALL_BATCH
    detailed = {
        (entry.number, number): test
        for entry in told.entries
        for number, test in enumerate(entry.tests, 1)
        if test.result.verdict in ("forged", "inconclusive")
        or test.result.regions
        or all_figures
        or (not abridged and any(test is each for each in entry.telling))
    }
    drawings = {}
    for done, (key, test) in enumerate(detailed.items(), 1):
        drawings[key] = photo_drawing(test.result, test.examination, f"photo-{key}")
        progress("Drawing figures", done, len(detailed))
    batches = [(camera, each) for camera in told.cameras for each in camera.examinations if each.results[1:]]
    overviews = [
        (camera, drawing)
        for number, (camera, each) in enumerate(batches)
        if (drawing := batch_drawing(wording.by_urgency(each.results), each, f"overview-{number}"))
    ]
    return {"drawings": drawings, "overviews": overviews, "abridged": abridged}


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
        outline=outline,
        shortened=text.shortened,
        probability=text.probability,
        jpeg=partial(_data, "jpeg"),
        svg=lambda drawing: _data("svg+xml", drawing.encode()),
        overlay=lambda *found: _data("png", overlay(*found)),
    )
    made.globals.update(wording=wording, match_wording=match_wording, meanings=OUTCOMES, version=__version__)
    return made


def _data(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
