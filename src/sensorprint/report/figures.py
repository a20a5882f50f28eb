"""The evidence as pictures, drawn on a caller's Matplotlib axes.

Every group has its own marker shape and lightness, so the figures read in grey and without colour vision.
Nothing here touches pyplot or `rcParams`. With `ax=None` a new figure is made; reach it as `ax.figure`.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sensorprint.detect.records.findings import Verdict
from sensorprint.errors import UsageError
from sensorprint.report.text import file_name, shortened
from sensorprint.report.wording import MEANINGS
from sensorprint.results.cameras import CameraInfo, Support
from sensorprint.results.examinations import PhotoResult

# From Okabe and Ito's palette for colour-blind readers.
BLUE, SKY, VERMILION, ORANGE, GREEN = "#0072b2", "#9fd3f0", "#d55e00", "#e69f00", "#009e73"
_MARKERS: dict[Verdict, dict[str, Any]] = {
    "forged": {"marker": "^", "markerfacecolor": VERMILION},
    "inconclusive": {"marker": "D", "markerfacecolor": ORANGE},
    "consistent": {"marker": "o", "markerfacecolor": BLUE},
    "no_match": {"marker": "o", "markerfacecolor": "white"},
}
# A file name is never mathematics or TeX, whatever the caller's settings.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "borderaxespad": 0, "labelspacing": 0.2}
_LEGEND |= {"handlelength": 1.3, "handletextpad": 0.4, "columnspacing": 0.8}
_ROUND_STEPS = [1, 2, 5, 10]
_MOST_NAMES = 8
_MOST_VECTOR_POINTS = 150


def plot_correlations(result: PhotoResult, *, ax: Axes | None = None) -> Axes:
    """True against predicted correlation with each enrolled photo, the inference line, and stolen photos.

    Photos that share only the fingerprint with the questioned one lie along the line. A photo whose own
    noise is in the questioned one lies above it.
    """
    triangle = result.triangle
    if triangle is None:
        raise UsageError(f"{result.path} has no correlations to plot: the triangle test did not run on it.")
    ax = _axes(ax)
    x, y, line = triangle.predicted, triangle.correlation, triangle.line
    stolen = np.zeros(len(x), bool)
    stolen[[photo.index for photo in result.stolen or ()]] = True
    shown = triangle.private | triangle.public
    groups: list[tuple[str, np.ndarray, dict[str, Any]]] = [
        ("public", triangle.public & ~stolen, {"marker": "o", "ms": 4, "mfc": SKY, "mec": BLUE, "mew": 0.5}),
        ("private", triangle.private, {"marker": "x", "ms": 4, "mec": "black", "mew": 0.8}),
        ("stolen", stolen, {"marker": "^", "ms": 7, "mfc": VERMILION, "mec": "black", "mew": 0.6}),
    ]
    for name, chosen, style in groups:
        if number := int(chosen.sum()):
            dense = number > _MOST_VECTOR_POINTS
            ax.plot(x[chosen], y[chosen], ls="none", label=f"{name} ({number:,})", rasterized=dense, **style)
    ends = np.array([x[shown].min(), x[shown].max()])
    expected = line.slope * ends + line.intercept
    ax.plot(ends, expected, color="black", lw=1, label="inference line", zorder=1.5)
    band = 2 * line.spread
    ax.fill_between(
        ends, expected - band, expected + band, color="0.9", lw=0, label="usual scatter (±2σ)", zorder=0
    )

    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.22 * (high - low))
    _name_stolen(ax, result, x, y)
    ax.legend(loc="upper left", ncols=3, **_LEGEND)
    ax.set_title(shortened(file_name(result.path), 50), loc="left", **_LITERAL)
    _label(ax, "Correlation predicted from the fingerprint")
    ax.set_ylabel("True correlation of the noise")
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=_ROUND_STEPS))
    return ax


def _name_stolen(ax: Axes, result: PhotoResult, x: np.ndarray, y: np.ndarray) -> None:
    """Name the stolen photos, if they are few, in a column of their own so that no name covers a point."""
    named = result.stolen or ()
    if not 0 < len(named) <= _MOST_NAMES:
        return
    left, right = ax.get_xlim()
    ax.set_xlim(left, left + (right - left) / 0.68)
    for row, photo in enumerate(sorted(named, key=lambda photo: -y[photo.index])):
        ax.annotate(
            shortened(file_name(photo.path), 19),
            (x[photo.index], y[photo.index]),
            xytext=(0.70, 0.78 - 0.075 * row),
            textcoords="axes fraction",
            va="center",
            fontsize="small",
            zorder=1,
            arrowprops={"arrowstyle": "-", "color": "0.55", "lw": 0.5, "relpos": (0, 0.5), "shrinkB": 3},
            **_LITERAL,
        )


def plot_attribution(
    results: PhotoResult | Sequence[PhotoResult], camera: CameraInfo, *, ax: Axes | None = None
) -> Axes:
    """The correlation ρ of one or many questioned photos with the fingerprint, among genuine photos'.

    A view has genuine photos of its own. So among others, photos that were tested in one are left out.
    """
    listed = [result for result in _listed(results) if result.attribution is not None]
    listed = [result for result in listed if result.view is None] or listed
    scores = [(r.verdict, r.attribution.rho) for r in listed if r.attribution is not None]
    if not scores:
        raise UsageError("There is no attribution score to plot: no photo could be tested.")
    ax = _axes(ax)
    support = _support(listed, camera)
    # Zero, where another camera's photo would be, gives the scale its meaning.
    ax.update_datalim([(0, 0)])
    genuine, threshold = (support.genuine_rho, support.rho_threshold) if support else ((), None)
    _among(ax, scores, genuine, "genuine photos", threshold, "90% threshold")
    _label(ax, "Correlation with the fingerprint, ρ")
    return ax


def plot_pooled(
    results: PhotoResult | Sequence[PhotoResult],
    camera: CameraInfo,
    *,
    pfa: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The pooled score of one or many questioned photos, among those of the genuine stand-ins.

    Given the examination's `pfa`, a line marks the score from which a photo is called forged.
    """
    scores = [(r.verdict, r.pooled.score) for r in _listed(results) if r.pooled is not None]
    if not scores:
        raise UsageError("There is no pooled score to plot: the triangle test did not run.")
    ax = _axes(ax)
    # The score is the standard normal quantile of the p-value.
    threshold = None if pfa is None else -NormalDist().inv_cdf(pfa)
    support = _support(_listed(results), camera) or camera.support
    _among(ax, scores, support.stand_in_scores, "stand-ins", threshold, "forged from here")
    _label(ax, "Trace of the public photos (pooled score)")
    return ax


def _support(results: Sequence[PhotoResult], camera: CameraInfo) -> Support | None:
    """The support of the camera or view in which all of `results` were tested, if there is one."""
    supports = {result.view.support if result.view else camera.support for result in results}
    return supports.pop() if len(supports) == 1 else None


def _among(
    ax: Axes,
    scores: list[tuple[Verdict, float]],
    genuine: Sequence[float],
    label: str,
    threshold: float | None,
    threshold_label: str,
) -> None:
    """A histogram of `genuine`, and above it a row of markers for each verdict in `scores`."""
    tallest = 1
    if len(genuine):
        counts, edges = np.histogram(genuine, bins=int(np.clip(np.sqrt(len(genuine)), 5, 20)))
        ax.stairs(counts, edges, fill=True, color="0.72", label=f"{label} ({len(genuine):,})")
        tallest = int(counts.max())
    rows = [(verdict, [s for v, s in scores if v == verdict]) for verdict in reversed(_MARKERS)]
    rows = [(verdict, values) for verdict, values in rows if values]
    for row, (verdict, values) in enumerate(rows):
        height = tallest * (1.15 + 0.14 * row)
        name = "this photo" if len(scores) == 1 else f"{MEANINGS[verdict].title.lower()} ({len(values):,})"
        style = {"ms": 7 if len(scores) == 1 else 5, "mec": "black", "mew": 0.5, **_MARKERS[verdict]}
        ax.plot(values, [height] * len(values), ls="none", label=name, **style)
        if len(scores) == 1:
            ax.vlines(values, 0, height, color="black", lw=0.8, zorder=1.5)
    if threshold is not None:
        ax.axvline(threshold, ymax=0.74, color="black", ls="--", lw=0.9, label=threshold_label, zorder=1.5)
    ax.set_ylim(0, tallest * (1.15 + 0.14 * len(rows)) / 0.74)
    # The scale ends with the histogram, since a marker's height means nothing.
    ax.set_yticks([0, tallest] if len(genuine) else [])
    ax.spines["left"].set_bounds(0, tallest)
    ax.set_ylabel("Photos", loc="bottom")
    ax.use_sticky_edges = False
    ax.legend(loc="upper left", ncols=1 if len(scores) == 1 else 3, **_LEGEND)


def _listed(results: PhotoResult | Sequence[PhotoResult]) -> Sequence[PhotoResult]:
    return [results] if isinstance(results, PhotoResult) else results


def _axes(ax: Axes | None) -> Axes:
    return Figure(layout="constrained").add_subplot() if ax is None else ax


def _label(ax: Axes, x: str) -> None:
    ax.set_xlabel(x)
    ax.spines[["top", "right"]].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS))
