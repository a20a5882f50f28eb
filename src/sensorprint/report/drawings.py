"""The figures, laid out for the report's page and rendered as inline SVG."""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sensorprint.geometry.placement import Size
from sensorprint.report.figures import BLUE, plot_attribution, plot_correlations, plot_pooled
from sensorprint.results.examinations import Examination, PhotoResult
from sensorprint.results.groupings import Grouping

# The text width of A4, in inches. Axes are placed by hand: a layout engine would double the drawing time.
_WIDTH = 7.1
# Matplotlib has one set of settings for all threads.
_DRAWING = threading.Lock()


def photo_drawing(result: PhotoResult, examination: Examination, name: str) -> Markup | None:
    """Every figure that `result` has the numbers for. `name` must be unique in the page."""
    if result.triangle is None or result.pooled is None:
        return batch_drawing([result], examination, name)
    with _figure(name, 1.95) as figure:
        plot_attribution(result, examination.camera, ax=figure.add_axes((0.055, 0.2, 0.22, 0.78)))
        middle = figure.add_axes((0.335, 0.2, 0.22, 0.78))
        plot_pooled(result, examination.camera, pfa=examination.pfa, ax=middle)
        plot_correlations(result, ax=figure.add_axes((0.645, 0.2, 0.33, 0.7)))
        return _svg(figure)


def triangle_drawing(result: PhotoResult) -> tuple[Markup, Size, dict[int, tuple[float, float]]]:
    """The triangle plot alone, its size, and where each enrolled photo lies in it, the highest z first."""
    with _figure("triangle", 3.2, width=4.9) as figure:
        ax = plot_correlations(result, ax=figure.add_axes((0.13, 0.13, 0.85, 0.8)))
        drawing, (width, height), points = _svg(figure), figure.canvas.get_width_height(), result.triangle
        assert points is not None
        places = ax.transData.transform(np.column_stack([points.predicted, points.correlation])).tolist()
        shown = sorted(np.flatnonzero(points.private | points.public).tolist(), key=lambda i: -points.z[i])
        return drawing, (width, height), {i: (places[i][0], height - places[i][1]) for i in shown}


def batch_drawing(results: Sequence[PhotoResult], examination: Examination, name: str) -> Markup | None:
    """The attribution and pooled scores of all `results`, side by side."""
    if all(result.attribution is None for result in results):
        return None
    with _figure(name, 1.9) as figure:
        plot_attribution(results, examination.camera, ax=figure.add_axes((0.06, 0.2, 0.42, 0.77)))
        if any(result.pooled is not None for result in results):
            right = figure.add_axes((0.565, 0.2, 0.42, 0.77))
            plot_pooled(results, examination.camera, pfa=examination.pfa, ax=right)
        return _svg(figure)


def similarity_drawing(grouping: Grouping) -> Markup:
    """The pairs' scores, group by group, with a frame around each group."""
    with _figure("similarity", 5.6) as figure:
        ax = figure.add_axes((0.07, 0.02, 0.76, 0.96), xticks=[], facecolor="#fbeed5")
        image = ax.imshow(
            grouping.similarity.clip(2, 50), "Greys", norm=PowerNorm(0.5, 2, 50), interpolation="none"
        )
        scale = figure.add_axes((0.87, 0.2, 0.02, 0.6))
        figure.colorbar(image, scale, ticks=[2, 5, 10, 20, 50], label="Standard deviations of chance")
        start, labels = -0.5, {}
        for number, run in groupby(grouping.results[index].group for index in grouping.shown):
            size = len(list(run))
            if number is not None:
                ax.add_patch(Rectangle((start, start), size, size, fill=False, edgecolor=BLUE))
            if size >= len(grouping.shown) / 40:
                labels[start + size / 2] = str(number or "alone")
            start += size
        ax.set_yticks(list(labels), list(labels.values()))
        return _svg(figure)


@contextmanager
def _figure(name: str, height: float, width: float = _WIDTH) -> Iterator[Figure]:
    """A figure with the same look whatever the caller's Matplotlib settings; they are restored after it."""
    style: dict[str, Any] = {"font.size": 7, "axes.titlesize": 7.5, "axes.linewidth": 0.6}
    # Text stays text, so the reader can search it and the browser supplies the glyphs of any script.
    style |= {"svg.fonttype": "none", "svg.hashsalt": name}
    with _DRAWING, matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure((width, height))


def _svg(figure: Figure) -> Markup:
    text = io.StringIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(text, format="svg", dpi=200, metadata=metadata)
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    # Matplotlib numbers its groups from 1 in each figure, but an id must be unique in the page.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r"\n\s*", "\n", svg)
    # Only the font's name changes: the list of fallbacks would be repeated in every label.
    svg = re.sub(
        r"(<text style=\"[^\"]*?)'DejaVu Sans',[^;\"]*", r"\1'DejaVu Sans', Verdana, sans-serif", svg
    )
    # Matplotlib has escaped every text in it.
    return Markup(svg)
