"""An experiment's figures: the counterparts of the paper's four, ROC curves, and the map of limits."""

import os
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensorprint.errors import UsageError
from sensorprint.lab.rates import Rate, share
from sensorprint.lab.results import Detection, Experiment, select
from sensorprint.photos.write import output_file
from sensorprint.report.figures import BLUE, GREEN, ORANGE, SKY, VERMILION
from sensorprint.report.text import dimensions

# Each curve has a shape of its own, so that they stay apart in print.
_STYLES: dict[str, dict[str, Any]] = {
    "L": {"color": VERMILION, "marker": "s", "linestyle": ":"},
    "V": {"color": BLUE, "marker": "o", "linestyle": "--"},
    "echo": {"color": GREEN, "marker": "^", "linestyle": "-"},
}
_OWN_STYLES = [
    {"color": colour, "marker": marker, "linestyle": "-."}
    for colour, marker in (("black", "D"), (ORANGE, "v"), ("#cc79a7", "P"), (SKY, "X"))
]


def plot_roc(result: Experiment, row: int = -1, *, ax: Axes | None = None) -> Axes:
    """The ROC curves of one `row` of setup b, with their areas: L, V, the echo test and your own statistics.

    With your own denoiser, the curves of the baseline are drawn beside them, thin and pale.
    """
    if not result.setup_b or not (shown := result.setup_b[row]).pd:
        raise UsageError(
            "There is no ROC curve without genuine and forged photos. Run setup-b on more photos."
        )
    ax = Figure(layout="constrained").add_subplot() if ax is None else ax
    runs: list[tuple[Detection, str, dict[str, Any]]] = [(shown, "", {})]
    if result.baseline:
        runs.append((result.baseline.setup_b[row], ", baseline", {"linewidth": 0.8, "alpha": 0.55}))
    for each, suffix, weight in runs:
        for name, style in _styles(result, each).items():
            curve, label = each.roc[name], f"{style['label']}{suffix}: {each.auc[name]}"
            drawn: dict[str, Any] = style | weight | {"marker": "", "label": label}
            ax.step(curve.false_alarms, curve.pd, where="post", **drawn)
    ax.axvline(result.plan.roc_pfa, color="0.5", linewidth=0.8)
    ax.set(xscale="log", xlim=(0.5 / shown.genuine, 1), ylim=(-0.03, 1.03))
    ax.set(xlabel="False-alarm rate", ylabel="Pd")
    ax.set_title(f"{dimensions(shown.size)}, N = {shown.stolen}, Nc = {shown.candidates}", fontsize=10)
    ax.legend(title=f"Area ({result.label})", loc="lower right", fontsize="small", title_fontsize="small")
    return ax


def _styles(result: Experiment, row: Detection) -> dict[str, dict[str, Any]]:
    """How each of a row's statistics is drawn, but for the variants of L and V. No name is mathematics."""
    styles = _STYLES | dict(zip(result.statistics, cycle(_OWN_STYLES)))
    return {
        name: style | {"label": name.replace("$", r"\$")} for name, style in styles.items() if name in row.pd
    }


def draw(result: Experiment, folder: str | os.PathLike[str]) -> list[Path]:
    """Save each figure that the experiment has as a PNG in `folder`, and return the paths."""
    paths = []
    for name, title, figure in _figures(result):
        figure.suptitle(f"{title} ({result.label})", fontsize=11)
        paths.append(Path(folder) / f"{name}.png")
        with output_file(paths[-1], replace=True) as file:
            figure.savefig(file, format="png", dpi=100, metadata={"Software": None})
    return paths


def _figures(result: Experiment) -> Iterator[tuple[str, str, Figure]]:
    plan = result.plan
    if len(result.points):
        yield "figure-1", "One forgery", _triangle(result)
    if len(photos := _fixed_photos(result)):
        title = f"Setup a: k = {plan.k} of Nc = {plan.candidates[0]}, Pfa {plan.draws_pfa:g}"
        yield "figure-2", title, _setup_a(result, photos)
    rows = [row for row in result.setup_b if row.pd and row.private == plan.private[-1]]
    if rows and plan.name == "limits":
        title = f"Pd at Pfa {plan.roc_pfa:g}, {plan.private[-1]} private photos"
        yield "limits", title, _limits(result, rows)
    elif rows:
        for number, candidates in enumerate(plan.candidates, 3):
            if part := [row for row in rows if row.candidates == candidates]:
                yield (
                    f"figure-{number}",
                    f"Setup b: Nc = {candidates}, Pfa {plan.roc_pfa:g}",
                    _setup_b(result, part),
                )
        yield "roc", "Setup b: ROC curves", _roc(result, rows)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(6.0, 4.4 * count), 3.6), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False, sharey=True)[0])
    for axes in panels:
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _triangle(result: Experiment) -> Figure:
    figure, (axes,) = _panels(1)
    points = np.sort(result.points, order="predicted")
    for role, colour, marker in (("private", "0.7", "."), ("unused", BLUE, "o"), ("stolen", VERMILION, "^")):
        group = points[points["role"] == role]
        label = f"{role} ({len(group)})"
        axes.plot(group["predicted"], group["correlation"], marker, color=colour, markersize=3.5, label=label)
    axes.plot(points["predicted"], points["line"], color="black", linewidth=1, label="inference line")
    axes.set(xlabel="Predicted correlation ĉ", ylabel="True correlation c")
    axes.locator_params(axis="x", nbins=5)
    figure.legend(loc="outside right center", frameon=False, title=dimensions(result.plan.sizes[0]))
    return figure


def _curve(axes: Axes, style: dict[str, Any], stolen: Sequence[int], rates: Sequence[Rate]) -> None:
    value, low, high = np.array([(rate.value, rate.low, rate.high) for rate in rates]).T
    axes.errorbar(stolen, value, [value - low, high - value], capsize=2, markersize=4, **style)
    axes.set(xlabel="Stolen photos N", ylim=(-0.03, 1.03))


def _finish(figure: Figure, panels: list[Axes]) -> Figure:
    panels[0].set_ylabel("Pd")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _fixed_photos(result: Experiment) -> list[np.ndarray]:
    """The first two forgeries' records, whatever they show."""
    records = select(result.fixed, result.plan.sizes[0])
    records = records[records["stolen"] > 0]
    keys = sorted(set(zip(records["camera"], records["photo"], strict=True)))[:2]
    return [select(records, result.plan.sizes[0], camera=camera, photo=photo) for camera, photo in keys]


def _setup_a(result: Experiment, photos: list[np.ndarray]) -> Figure:
    figure, panels = _panels(len(photos))
    draws = result.plan.draws
    for number, (axes, records) in enumerate(zip(panels, photos, strict=True), 1):
        for name in ("L", "V"):
            _curve(
                axes,
                _STYLES[name] | {"label": name},
                records["stolen"].tolist(),
                [share(rate * draws, draws) for rate in records[name]],
            )
        axes.set_title(f"Forgery {number}, {dimensions(result.plan.sizes[0])}", fontsize=10)
    return _finish(figure, panels)


def _setup_b(result: Experiment, rows: list[Detection]) -> Figure:
    sizes = list(dict.fromkeys(row.size for row in rows))
    figure, panels = _panels(len(sizes))
    for axes, size in zip(panels, sizes, strict=True):
        part = [row for row in rows if row.size == size]
        for name, style in _styles(result, part[0]).items():
            _curve(axes, style, [row.stolen for row in part], [row.pd[name] for row in part])
        axes.set_title(dimensions(size), fontsize=10)
    return _finish(figure, panels)


def _roc(result: Experiment, rows: list[Detection]) -> Figure:
    hardest = list({row.size: row for row in rows}.values())
    figure, panels = _panels(len(hardest))
    for axes, row in zip(panels, hardest, strict=True):
        plot_roc(result, result.setup_b.index(row), ax=axes)
    return figure


def _limits(result: Experiment, rows: list[Detection]) -> Figure:
    plan, names = result.plan, list(styles := _styles(result, rows[0]))
    pd = {(row.size, row.candidates, row.stolen): row.pd for row in rows}
    steps: list[float] = [*plan.stolen, *plan.shares]
    labels = [f"N = {count}" for count in plan.stolen] + [f"{part:.0%}" for part in plan.shares]
    width = 1.2 + len(names) * max(2.6, 0.65 * len(plan.candidates))
    height = 0.9 + len(plan.sizes) * (0.5 + 0.45 * len(steps))
    figure = Figure(figsize=(max(width, 6.5), height), layout="constrained")
    grid = figure.subplots(len(plan.sizes), len(names), squeeze=False, sharex=True, sharey=True)
    for (line, column), axes in np.ndenumerate(grid):
        values = np.full((len(steps), len(plan.candidates)), np.nan)
        for y, x in np.ndindex(values.shape):
            public = plan.candidates[x]
            stolen = int(steps[y]) if y < len(plan.stolen) else max(1, round(steps[y] * public))
            if rate := pd.get((plan.sizes[line], public, stolen), {}).get(names[column]):
                values[y, x], ink = rate.value, "white" if rate.value > 0.6 else "black"
                axes.text(x, y + 0.12, f"{rate.value:.2f}", ha="center", va="center", color=ink, fontsize=9)
                interval = f"{rate.low:.2f}–{rate.high:.2f}"
                axes.text(x, y - 0.25, interval, ha="center", va="center", color=ink, fontsize=6.5)
        axes.imshow(values, cmap="Blues", vmin=0, vmax=1.1, origin="lower", aspect="auto")
        axes.set_xticks(range(len(plan.candidates)), map(str, plan.candidates))
        axes.set_yticks(range(len(steps)), labels)
        axes.set_title(f"{styles[names[column]]['label']}, {dimensions(plan.sizes[line])}", fontsize=10)
    figure.supxlabel("Public photos Nc", fontsize=10)
    figure.supylabel("Stolen, N/Nc", fontsize=10)
    return figure
