"""Results as JSON and CSV, for scripts and spreadsheets."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from sensorprint.geometry.placement import Placement
from sensorprint.report.match_wording import named_results, remark
from sensorprint.report.output import OF_GROUPS, OF_MATCHES, OF_VERDICTS, check_output, write_output
from sensorprint.report.text import encodable, printable
from sensorprint.report.wording import camera_limits, case_limits, headline, region
from sensorprint.results.cameras import CameraInfo, FingerprintInfo
from sensorprint.results.examinations import Examination, PhotoResult, View
from sensorprint.results.groupings import Grouping
from sensorprint.results.matches import Attributed, Matching

SCHEMA = 1

_RESULT_KEYS = (
    "path",
    "sha256",
    "verdict",
    "ground",
    "reasons",
    "attribution",
    "pooled",
    "stolen",
    "set_aside",
    "linked",
    "reach",
    "turn",
    "placement",
    "size",
    "view",
    "planted_share",
    "likelihood_ratio",
    "detection_rate",
    "regions",
    "over_time",
    "metadata",
)
_GROUP_COLUMNS = ("path", "group", "error", "sha256", "method_digest")
# Where the list separator is a semicolon, a spreadsheet starts a new cell there, quoted or not.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def to_json(result: "Examination | Matching | CameraInfo | FingerprintInfo | Grouping") -> str:
    """The document that `examine`, `match`, `group` or `info` prints with `--json`: strict JSON, in ASCII."""
    if isinstance(result, Examination):
        body = _examination(result)
    elif isinstance(result, CameraInfo | FingerprintInfo):
        body = _plain(result)
    else:
        body = {"results": _grouped(result) if isinstance(result, Grouping) else result.results}
        body |= _some(result, "skipped", "warnings", "method_digest")
    if isinstance(result, Matching):
        body["exhibits"] = [
            _some(each, "path", "sha256", "answer", "cameras", "reasons") for each in result.exhibits
        ]
        body |= _some(result, "cameras", "false_match_rate", "search", "settings", "versions")
    return json.dumps(_plain({"schema": SCHEMA, **body}), indent=2, allow_nan=False)


def _examination(examination: Examination) -> dict[str, Any]:
    camera = examination.camera
    return {
        "pfa": examination.pfa,
        "results": [
            _some(each, *_RESULT_KEYS) | {"headline": headline(each)} for each in examination.results
        ],
        "skipped": examination.skipped,
        "limits": case_limits(examination),
        "camera": _some(camera, "path", "label", "sha256", "counts", "frame", "region")
        | {"periods": camera.support.periods, "warnings": camera_limits(camera)},
        **_some(examination, "siblings", "method_digest", "settings", "versions"),
    }


def _grouped(grouping: Grouping) -> list[dict[str, Any]]:
    return [_some(result, "path", "group", "error", "sha256") for result in grouping.results]


def _some(result: object, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _plain(value: Any) -> Any:
    """`value` in the types that JSON has. A number that is not finite becomes null."""
    if isinstance(value, Placement):
        value = _some(value, "turn", "mirrored", "scale", "offset", "box") | {
            "warp": round(value.displacement, 2),
            "angle": round(value.angle, 3) + 0.0,
            "matrix": value.matrix.round(9) + 0.0,
        }
    if isinstance(value, View):
        value = _some(value, "span", "size", "quality")
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {encodable(str(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else encodable(str(value))


def write_csv(
    examination: Examination | Matching | Grouping,
    path: str | os.PathLike[str],
    *,
    more: Mapping[str, str] = {},
) -> None:
    """Write one row for each photo that was examined, matched or grouped. No cell can be read as a formula.

    `more` has further columns, each with the text that all rows get. An existing file is replaced only if it
    is an earlier table of this kind.
    """
    columns: tuple[str, ...]
    if isinstance(examination, Grouping):
        kind, columns, rows = OF_GROUPS, _GROUP_COLUMNS, _grouped(examination)
    elif isinstance(examination, Matching):
        kind, columns, rows = OF_MATCHES, _ANSWER_COLUMNS, _answers(examination)
    else:
        kind, columns, rows = OF_VERDICTS, _COLUMNS, [_row(each, examination) for each in examination.results]
    check_output(path, signature=kind.csv)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns := (*columns, *more))
    rows = [row | {"method_digest": examination.method_digest, **more} for row in rows]
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    write_output(path, text.getvalue().encode("utf-8-sig"))


_ANSWER_COLUMNS = (
    *("path", "sha256", "answer", "cameras", "labels", "camera_sha256", "copy_of"),
    *("rho", "pce", "threshold", "remark", "reasons", "false_match_rate", "method_digest"),
)


def _answers(matching: Matching) -> list[dict[str, Any]]:
    cameras = {camera.path: camera for camera in matching.cameras}
    return [
        _answer(each, [cameras[path] for path in each.cameras]) | _some(matching, "false_match_rate")
        for each in matching.exhibits
    ]


def _answer(exhibit: Attributed, cameras: list[FingerprintInfo]) -> dict[str, Any]:
    """The scores are those of the strongest match."""
    named = named_results(exhibit)
    strongest = max((each for each in named if each.matched), key=lambda each: each.pce or 0, default=None)
    return {
        **_some(exhibit, "path", "sha256", "answer"),
        "cameras": " | ".join(exhibit.cameras),
        "labels": " | ".join(each.label or each.path for each in cameras),
        "camera_sha256": " | ".join(each.sha256 or "" for each in cameras),
        "copy_of": " | ".join(each.copy_of for each in named if each.copy_of),
        **(_some(strongest, "rho", "pce", "threshold") if strongest else {}),
        "remark": remark(exhibit),
        "reasons": " ".join(exhibit.reasons),
    }


_COLUMNS = (
    *("path", "sha256", "verdict"),
    *("rho", "rho_threshold", "pce", "matched"),
    *("p_value", "extrapolated", "pfa", "V", "V_p_value", "L", "L_p_value"),
    *("stolen_count", "stolen", "set_aside", "reasons", "camera_sha256", "warp"),
    *("turn", "mirrored", "scale", "offset_x", "offset_y"),
    *("planted_share", "planted_share_low", "planted_share_high"),
    *("likelihood_ratio", "bounded", "detection_rate"),
    *("headline", "regions", "method_digest", "ground", "linked"),
)


def _row(result: PhotoResult, examination: Examination) -> dict[str, Any]:
    row: dict[str, Any] = _some(result, "path", "sha256", "verdict", "ground", "detection_rate") | {
        "headline": headline(result),
        "regions": " ".join(map(region, result.regions or ())),
        "pfa": examination.pfa,
        "linked": " | ".join(result.linked),
        "set_aside": " | ".join(photo.path for photo in result.set_aside),
        "reasons": " ".join(result.reasons),
        "camera_sha256": examination.camera.sha256,
    }
    if result.attribution is not None:
        row |= _plain(result.attribution)
    if (pooled := result.pooled) is not None:
        row |= {"p_value": pooled.p_value, "extrapolated": pooled.extrapolated}
        row |= {"V": pooled.V.statistic, "V_p_value": pooled.V.p_value}
        row |= {"L": pooled.L.statistic, "L_p_value": pooled.L.p_value}
    if (share := result.planted_share) is not None:
        row["planted_share"] = share.estimate
        row |= {"planted_share_low": share.low, "planted_share_high": share.high}
    if (ratio := result.likelihood_ratio) is not None:
        row |= {"likelihood_ratio": ratio.value, "bounded": ratio.bounded}
    if result.placement is not None:
        row |= _plain(result.placement)
        # A whole offset reads the same whether it is held as an integer or, once stored, as a float.
        row["offset_x"], row["offset_y"] = (each if each % 1 else int(each) for each in row["offset"])
    if result.stolen is not None:
        row["stolen_count"] = len(result.stolen)
        row["stolen"] = " | ".join(photo.path for photo in result.stolen)
    return row


def _cell(value: Any) -> str | float | None:
    value = _plain(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value
