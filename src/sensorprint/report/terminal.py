"""What each command prints of its result. This module loads no heavy library, since `--help` imports it."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sensorprint.errors import naming
from sensorprint.report import match_wording, notices, wording
from sensorprint.report.text import count, dimensions, printable

if TYPE_CHECKING:
    from sensorprint.lab.measurement import Measurement
    from sensorprint.lab.rates import Rate
    from sensorprint.lab.results import Detection, Experiment
    from sensorprint.results.cameras import CameraInfo, Enrolment, FingerprintInfo, Fingerprinting
    from sensorprint.results.examinations import Examination, PhotoResult
    from sensorprint.results.forgeries import Forging
    from sensorprint.results.groupings import Grouping
    from sensorprint.results.matches import Matching

_COLOURS = {"forged": "red", "inconclusive": "yellow", "error": "magenta", "consistent": "cyan"}
_MOST_NAMES = 8
_VARIANTS = {
    "L": "L",
    "L_student": "L, Student's t",
    "V_power_0.5": "V, power 0.5",
    "V_power_1": "V, power 1",
    "V": "V",
    "V_power_3": "V, power 3",
}


class Line(NamedTuple):
    """One line of results. A terminal wraps it if it is `prose`; a file or a pipe never does."""

    text: str = ""
    bold: bool = False
    colour: str | None = None
    prose: bool = False
    indent: int = 0


class Printout(NamedTuple):
    """The `lines` for standard output, and all else for standard error. Any error fails the command."""

    lines: Iterable[Line]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    errors: Sequence[str] = ()


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[Line]:
    """Aligned columns. No cell is wrapped or cut, so a file name can be copied as it stands."""
    from rich.cells import cell_len, set_cell_size

    cells = [[printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for number, row in enumerate(cells):
        yield Line("  ".join(map(set_cell_size, row, widths)).rstrip(), bold=number == 0)


def _skipped(paths: Sequence[str]) -> list[str]:
    more = f" and {len(paths) - 5:,} more" if len(paths) > 5 else ""
    notes = [f"Not photos, so skipped: {', '.join(paths[:5])}{more}"] if paths else []
    if any(path.lower().endswith((".zip", ".7z", ".rar", ".tar", ".tgz", ".gz")) for path in paths):
        notes.append("Archives are not searched. Unpack any that hold photos.")
    return notes


def _facts(facts: dict[str, str]) -> list[Line]:
    return [Line(f"{name:<14}{value}") for name, value in facts.items()]


def enrolment(done: Enrolment) -> Printout:
    """What an enrolment changed, and what the camera now supports."""
    lines = [Line(notices.enrolled(done)), *_facts(wording.camera_facts(done.camera))]
    warnings = [*(each.message for each in done.duplicates), *wording.camera_limits(done.camera)]
    return Printout(lines, _skipped(done.skipped), warnings, [each.message for each in done.problems])


def camera(info: CameraInfo | FingerprintInfo) -> Printout:
    """What a camera or a fingerprint file holds and supports, and any damage."""
    from sensorprint.results.cameras import FingerprintInfo

    if isinstance(info, FingerprintInfo):
        photos = (Line(path, indent=14) for path in info.photos)
        return Printout([*_facts(match_wording.fingerprint_facts(info)), *photos])
    used = sorted({pair for photo in info.photos for pair in photo.versions.items()})
    lines = _facts(wording.camera_facts(info) | {"Enrolled with": ", ".join(map(" ".join, used))})
    if info.damage == ():
        lines.append(Line("Verified: every stored file is intact."))
    return Printout(lines, warnings=wording.camera_limits(info), errors=info.damage or ())


def fingerprinting(done: Fingerprinting, path: str) -> Printout:
    """The size of a fingerprint that was written to `path`, and the photos that were left out."""
    size = dimensions(done.fingerprint.values.shape[::-1])
    clips = any(each.is_clip for each in done.fingerprint.sources)
    line = Line(f"Wrote {path}: {size}, from {count(len(done.used), 'file' if clips else 'photo')}.")
    return Printout([line], _skipped(done.skipped), done.notes, [each.message for each in done.problems])


def examination(done: Examination) -> Printout:
    """Each photo's verdict and reasons, the most urgent first, and then what the verdicts mean."""
    warnings = [*wording.camera_limits(done.camera), *done.warnings]
    errors = [naming(each.path, " ".join(each.reasons)) for each in done.results if each.verdict == "error"]
    return Printout(_verdicts(done), _skipped(done.skipped), warnings, errors)


def _verdicts(done: Examination) -> Iterator[Line]:
    for result in wording.by_urgency(done.results):
        colour = "yellow" if wording.caveat(result) else _COLOURS.get(result.verdict)
        yield Line(f"{wording.headline(result):<12}  {result.path}", bold=True, colour=colour)
        yield from (Line(detail, prose=True, indent=14) for detail in _details(result))
    yield Line()
    for verdict, number in wording.tally(done.results).items():
        meaning = wording.MEANINGS[verdict]
        sentences = filter(None, (meaning.means, wording.caveats(done.results, verdict), meaning.does_not))
        yield Line(f"{number:,} {verdict}: {' '.join(sentences)}", prose=True)
    if any(result.pooled is not None for result in done.results):
        yield Line(f"Forged means a p-value of at most {done.pfa}. {wording.P_VALUE}", prose=True)


def _details(result: PhotoResult) -> Iterator[str]:
    yield from result.reasons if result.verdict in ("forged", "inconclusive") else [" ".join(result.reasons)]
    yield from map(wording.region, result.regions or ())
    for label, photos in (("stolen", result.stolen or ()), ("set aside", result.set_aside)):
        yield from (f"{label}: {photo.path}" for photo in photos[:_MOST_NAMES])
        if len(photos) > _MOST_NAMES:
            yield f"{label}: {len(photos) - _MOST_NAMES:,} more, listed by --json, --csv and --report"


def matching(done: Matching) -> Printout:
    """A row for each exhibit, and then what the answers mean and how often a match is false."""
    names = {camera.path: camera.label or camera.path for camera in done.cameras}
    # Two cameras of one label must still be told apart.
    uses = Counter(names.values())
    names = {path: name if uses[name] == 1 else f"{name} ({path})" for path, name in names.items()}
    rows = (
        (each.answer, each.path, " | ".join(names[path] for path in each.cameras), match_wording.remark(each))
        for each in done.exhibits
    )
    counts = Counter(each.answer for each in done.exhibits)
    meanings = [
        f"{counts[answer]:,} {answer}: {meaning.means} {meaning.does_not}"
        for answer, meaning in match_wording.ANSWERS.items()
        if counts[answer]
    ]
    if counts["match"] or counts["several"]:
        meanings.append(f"{match_wording.PLANTING} `sensorprint examine` does it.")
    sentences = filter(None, [*meanings, match_wording.false_matches(done)])
    table = _table(("Answer", "Exhibit", "Camera", "Remark"), rows)
    lines = [*table, Line(), *(Line(each, prose=True) for each in sentences)]
    errors = [naming(each.path, " ".join(each.reasons)) for each in done.exhibits if each.answer == "error"]
    return Printout(lines, _skipped(done.skipped), done.warnings, errors)


def grouping(done: Grouping) -> Printout:
    """A row for each photo, group by group, and the size of each group."""
    failed = tuple(result for result in done.results if result.error)
    parts = [*done.groups.items(), ("alone", done.alone), ("error", failed)]
    lines = [
        *_table(("Group", "Photo"), ((name, photo.path) for name, photos in parts for photo in photos)),
        Line(),
        *(Line(f"Group {number}: {count(len(photos), 'photo')}") for number, photos in done.groups.items()),
        Line(f"Alone: {count(len(done.alone), 'photo')}"),
        Line(wording.GROUPS, prose=True),
    ]
    return Printout(lines, _skipped(done.skipped), done.warnings, [str(each.error) for each in failed])


def forging(done: Forging, folder: str) -> Printout:
    """A row for each forgery that was written to `folder`."""
    rows = []
    for made in (forgery for forgery in done.results if forgery.error is None):
        numbers = ((made.alpha, ".3g"), (made.psnr, ".1f"), (made.rho, ".4f"))
        cells = ["-" if value is None else format(value, style) for value, style in numbers]
        rows.append([*cells, Path(folder, Path(str(made.path)).name)])
    lines = [Line(f"Forged {count(len(rows), 'photo')} from {len(done.stolen):,} stolen.")]
    lines += _table(("alpha", "PSNR (dB)", "rho", "Forgery"), rows) if rows else ()
    notes = [f"{each.source}: {remark}" for each in done.results for remark in each.notes]
    errors = [*(each.error for each in done.results if each.error), *(each.message for each in done.problems)]
    return Printout(lines, [*_skipped(done.skipped), *notes], errors=errors)


def _titled(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[Line]:
    return [Line(title, bold=True), *_table(header, rows), Line()] if rows else []


def experiment(result: Experiment, folder: str | os.PathLike[str], problems: int) -> Iterator[Line]:
    """An experiment's tables, with 95% intervals, and its notes but the last, which are the `problems`."""
    plan, source = result.plan, f"({result.label})"
    drawn = f"{plan.k} of {plan.candidates[0]} candidates, stated rate {plan.draws_pfa:g} {source}"
    forged, genuine = ([row for row in result.setup_a if bool(row.stolen) == kind] for kind in (True, False))
    yield from _titled(
        f"Setup a, Pd: {drawn}",
        ["region", "N", "photos", "L", "V"],
        [[dimensions(row.size), row.stolen, row.photos, *row.rate.values()] for row in forged],
    )
    yield from _titled(
        f"Setup a, false alarms on genuine photos: {drawn}",
        ["region", "photos", "L", "V"],
        [[dimensions(row.size), row.photos, *map(_percent, row.rate.values())] for row in genuine],
    )
    names = ["L", "V"] if plan.published_only else ["L", "V", "echo"]
    verdicts = [] if plan.published_only else [f"caught at {plan.verdict_pfa:g}", "genuine accused"]
    rows = []
    for row in result.setup_b:
        judged = [row.caught or "-", _percent(row.accused)] if verdicts else []
        rows.append([*_setting(row), row.forged, row.genuine, *(row.pd.get(n, "-") for n in names), *judged])
    yield from _titled(
        f"Setup b, Pd at a false-alarm rate of {plan.roc_pfa:g} on the ROC curve {source}",
        ["region", "Nc", "private", "N", "forged", "genuine", *names, *verdicts],
        rows,
    )
    yield from _titled(
        f"Setup b, area under the ROC curve {source}",
        ["region", "Nc", "private", "N", *names],
        [[*_setting(row), *(row.auc[name] for name in names)] for row in result.setup_b if row.auc],
    )
    if plan.name != "limits":
        hardest = [row for row in result.setup_b if row.stolen == plan.stolen_of(row.candidates)[-1]]
        yield from _titled(
            f"Setup b, variants of L and V {source}",
            ["region", "Nc", "private", "N", *_VARIANTS.values()],
            [[*_setting(row), *(row.pd[name] for name in _VARIANTS)] for row in hardest if row.pd],
        )
    yield from map(Line, result.notes[: len(result.notes) - problems])
    yield Line(f"Tables and figures are in {folder}.")


def measurements(rows: Sequence[Measurement]) -> list[Line]:
    """Real and simulated cameras side by side."""
    return _titled(
        "Genuine photos, as medians. Spread is that of the deviations, times √pixels.",
        ["photos", "region", "luminance", "noise", "neighbours", "rho, 10%", "rho, median", "spread"],
        [[row.label, dimensions(row.size), *(f"{value:.3g}" for value in astuple(row)[2:])] for row in rows],
    )


def _setting(row: Detection) -> list[object]:
    return [dimensions(row.size), row.candidates, row.private, row.stolen]


def _percent(rate: Rate | None) -> str:
    return "-" if rate is None else f"{rate.value:.2%} ({rate.low:.2%}–{rate.high:.2%})"
