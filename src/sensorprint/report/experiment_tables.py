"""An experiment's results as tables of text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sensorprint.lab.measurement import Measurement
    from sensorprint.lab.rates import Rate
    from sensorprint.lab.results import Detection, Experiment

_REMARKS = {
    "L": "L",
    "L_student": "L, Student's t",
    "V_power_0.5": "V, power 0.5",
    "V_power_1": "V, power 1",
    "V": "V",
    "V_power_3": "V, power 3",
}


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def region(size: tuple[int, int]) -> str:
    """A size as users see it."""
    return f"{size[0]}×{size[1]}"


def tables(result: Experiment) -> list[Table]:
    """The tables that this experiment has. Rates come with their 95% intervals."""
    plan, source = result.plan, f"({result.label})"
    drawn = f"{plan.k} of {plan.candidates[0]} candidates, stated rate {plan.draws_pfa:g} {source}"
    names = ["L", "V"] if plan.published_only else ["L", "V", "echo"]
    cell = ["region", "Nc", "private", "N"]
    verdicts = [] if plan.published_only else [f"caught at {plan.verdict_pfa:g}", "genuine accused"]
    hardest = [row for row in result.setup_b if row.stolen == plan.stolen_of(row.candidates)[-1]]
    found = [
        Table(
            f"Setup a, Pd: {drawn}",
            ["region", "N", "photos", "L", "V"],
            [
                [region(row.size), row.stolen, row.photos, *row.rate.values()]
                for row in result.setup_a
                if row.stolen
            ],
        ),
        Table(
            f"Setup a, false alarms on genuine photos: {drawn}",
            ["region", "photos", "L", "V"],
            [
                [region(row.size), row.photos, *map(_percent, row.rate.values())]
                for row in result.setup_a
                if not row.stolen
            ],
        ),
        Table(
            f"Setup b, Pd at a false-alarm rate of {plan.roc_pfa:g} on the ROC curve {source}",
            [*cell, "forged", "genuine", *names, *verdicts],
            [
                [
                    *_cell(row),
                    row.forged,
                    row.genuine,
                    *(row.pd.get(name, "-") for name in names),
                    *[row.caught or "-", _percent(row.accused)][: len(verdicts)],
                ]
                for row in result.setup_b
            ],
        ),
        Table(
            f"Setup b, variants of L and V {source}",
            [*cell, *_REMARKS.values()],
            [
                [*_cell(row), *(row.pd[name] for name in _REMARKS)]
                for row in hardest
                if row.pd and plan.name != "limits"
            ],
        ),
    ]
    return [table for table in found if table.rows]


def measurements(rows: Sequence[Measurement]) -> Table:
    """Real and simulated cameras side by side."""
    header = ["photos", "region", "luminance", "noise", "neighbours", "rho, 10%", "rho, median", "spread"]
    lines = [[row.label, region(row.size), *(f"{value:.3g}" for value in astuple(row)[2:])] for row in rows]
    return Table(
        "Genuine photos, as medians. Spread is that of the deviations, times √pixels.", header, lines
    )


def _cell(row: Detection) -> list[object]:
    return [region(row.size), row.candidates, row.private, row.stolen]


def _percent(rate: Rate | None) -> str:
    return "-" if rate is None else f"{rate.value:.2%} ({rate.low:.2%}–{rate.high:.2%})"
