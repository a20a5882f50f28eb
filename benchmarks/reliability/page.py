"""The page and its plot of stated against observed false alarms."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from benchmarks.reliability import albums, cameras, enrolments, tables
from benchmarks.reliability.copies import tables as copies
from benchmarks.reliability.extent import tables as extent
from benchmarks.reliability.studies import SPLITS
from sensorprint.lab.rates import share
from sensorprint.lab.records import Arrays

STATED = np.geomspace(1e-4, 0.3, 36)
TITLES = {"random": "Roles drawn at random", "time": "Private photos from another period"}


@dataclass(frozen=True)
class Measured:
    """Each study's trials, the strangers' `COMPARISON`s, each set's periodic peaks, and `others` by name.

    All come from the source of one `commit`.
    """

    results: tables.Results
    comparisons: np.ndarray
    peaks: Mapping[str, Arrays]
    others: Mapping[str, Arrays]
    commit: str


def write_page(measured: Measured, page: Path) -> None:
    """Write `page`, and the plot into the folder `figures` beside it."""
    (page.parent / "figures").mkdir(parents=True, exist_ok=True)
    _plot(measured.results).savefig(
        page.parent / "figures/false-alarms.png", dpi=100, metadata={"Software": None}
    )
    environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.md.jinja").read_text("utf-8"))
    modules = {
        "tables": tables,
        "cameras": cameras,
        "albums": albums,
        "enrolments": enrolments,
        "copies": copies,
        "extent": extent,
    }
    page.write_text(template.render(modules | vars(measured)), "utf-8")


def _plot(results: tables.Results) -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    for axes, split in zip(figure.subplots(1, 2, sharey=True), SPLITS, strict=True):
        trials = tables.genuine(results, split)
        axes.plot(STATED, STATED, ":", color="black", label="as stated")
        for label, p_values, colour, line in (
            ("textbook V", tables.textbook_p(trials), "#D55E00", "--"),
            ("echo test, which decides", trials["echo"], "#0072B2", "-"),
        ):
            rates = [share(int(np.sum(p_values <= stated)), len(trials)) for stated in STATED]
            value, low, high = np.array([(rate.value, rate.low, rate.high) for rate in rates]).T
            axes.plot(STATED, np.where(value > 0, value, np.nan), line, color=colour, label=label)
            axes.fill_between(STATED, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.set(xscale="log", yscale="log", ylim=(5e-5, 0.6), xlabel="Stated false-alarm rate")
        axes.set_title(f"{TITLES[split]} ({len(trials):,} real trials)", fontsize=10)
        axes.grid(color="0.9")
    figure.axes[0].set_ylabel("Genuine photos called forged")
    figure.axes[0].legend(loc="lower right", frameon=False)
    return figure
