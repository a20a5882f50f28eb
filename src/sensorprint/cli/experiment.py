"""`sensorprint experiment`: the paper's experiments, on the simulator or on the user's photos."""

from __future__ import annotations

import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Option

from sensorprint.cli import console
from sensorprint.errors import UsageError

if TYPE_CHECKING:
    from sensorprint.lab.plan import Name as Planned
    from sensorprint.lab.sources import Source
    from sensorprint.runtime.executor import Executor, Progress


class Name(StrEnum):
    paper = "paper"
    figure_1 = "figure-1"
    setup_a = "setup-a"
    setup_b = "setup-b"
    limits = "limits"
    measure = "measure"


def _paths(text: str) -> Any:
    return Option(metavar="PATH", help=f"{text} May be repeated.")


def _list(text: str, metavar: str = "N,N") -> Any:
    return Option(metavar=metavar, help=text)


def experiment(
    name: Annotated[Name, typer.Argument(help="The experiment to run.")] = Name.paper,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Folder for the results. [default: experiment-NAME]"),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Small regions and few photos: seconds, not hours.")
    ] = False,
    victim: Annotated[
        list[Path] | None, _paths("Real photos of one camera, instead of the simulator.")
    ] = None,
    other: Annotated[list[Path] | None, _paths("Another camera's photos, to forge.")] = None,
    flats: Annotated[list[Path] | None, _paths("The victim's flat fields, as reference photos.")] = None,
    tiles: Annotated[
        bool, Option("--tiles", help="Treat each tile of the photos as a small camera.")
    ] = False,
    cameras: Annotated[int | None, Option(help="Simulated cameras, or the most tiles to use.")] = None,
    simulate: Annotated[
        str | None,
        _list("The simulator's parameters, as in channels=1,prnu=0.01,quality=90.", "KEY=VALUE,..."),
    ] = None,
    size: Annotated[str | None, _list("Sizes of the region or tile.", "WxH,WxH")] = None,
    candidates: Annotated[str | None, _list("Counts of public photos, Nc.")] = None,
    stolen: Annotated[str | None, _list("Counts of stolen photos, N.")] = None,
    shares: Annotated[str | None, _list("Values of N/Nc.", "X,X")] = None,
    private: Annotated[str | None, _list("Counts of private photos for the inference line.")] = None,
    reference: Annotated[int | None, Option(help="Photos for the fingerprint.")] = None,
    threshold: Annotated[int | None, Option(help="Photos for the attribution threshold.")] = None,
    genuine: Annotated[int | None, Option(help="Genuine questioned photos for each camera.")] = None,
    forged: Annotated[int | None, Option(help="Forgeries for each camera and N.")] = None,
    draws: Annotated[int | None, Option(help="Random sets of candidates in setup a.")] = None,
    roc_pfa: Annotated[float, Option(help="False-alarm rate at which the ROC curve is read.")] = 0.03,
    pfa: Annotated[float, Option(help="Stated false-alarm rate of the verdicts and of setup a.")] = 0.001,
    split: Annotated[str, _list("How photos are dealt to the roles.", "random|time")] = "random",
    attack: Annotated[str, _list("copy, dispersed or low-variance.", "NAME")] = "copy",
    subset: Annotated[int | None, Option(help="Stolen photos that each block uses. [default: half]")] = None,
    shortlist: Annotated[int | None, Option(help="Low-variance: draw the subset from so many.")] = None,
    block: Annotated[str | None, _list("Sides of the attack's blocks.")] = None,
    launder: Annotated[bool, Option("--launder", help="Denoise each photo before forging it.")] = False,
    quality: Annotated[int | None, Option(help="Save forgeries as JPEG of this quality.")] = None,
    aim: Annotated[
        str, _list("Pass the threshold on rho, be matched, or both.", "paper|match|rho")
    ] = "paper",
    published_only: Annotated[bool, Option("--published-only", help="Compute only L and V.")] = False,
    seed: Annotated[int, Option(help="Fixes every random choice.")] = 0,
    scheduler: Annotated[str | None, _list("Run on the Dask cluster at this address.", "ADDRESS")] = None,
) -> None:
    """Measure how well the triangle test works, on the simulator or on your photos.

    paper runs figure-1, setup-a and setup-b of Barni, Santoyo García and Tondi (2018). limits maps where
    each statistic stops working. measure sets your camera beside the simulator. Counts default to the
    paper's, or to shares of the photos given. Repeat a command to resume it.
    """
    from sensorprint.attack import Attack
    from sensorprint.attack.forger import Forger
    from sensorprint.lab import experiments, measurement
    from sensorprint.lab.plan import folders_of
    from sensorprint.lab.sources import Simulator
    from sensorprint.report import experiment_figures, experiment_tables

    started = time.process_time()
    sides = _numbers(block, "--block", int) or ()
    method = Attack(attack, subset=subset, shortlist=shortlist, block=sides)  # type: ignore[arg-type]
    options: dict[str, Any] = {
        "sizes": None if size is None else tuple(size.split(",")),
        "candidates": _numbers(candidates, "--candidates", int),
        "stolen": _numbers(stolen, "--stolen", int),
        "shares": _numbers(shares, "--shares", float),
        "private": _numbers(private, "--private", int),
        **{"reference": reference, "threshold": threshold, "genuine": genuine, "forged": forged},
        **{"draws": draws, "roc_pfa": roc_pfa, "draws_pfa": pfa, "verdict_pfa": pfa, "split": split},
        "forger": Forger(method, launder=launder, quality=quality, aim=aim),  # type: ignore[arg-type]
        **{"published_only": published_only, "seed": seed, "quick": quick},
    }
    model, folder = _model(simulate), output or Path(f"experiment-{name.value}")
    if bool(victim) != bool(other) or (not victim and (flats or tiles)):
        raise UsageError("Real photos need both --victim and --other; --flats and --tiles need them too.")
    if victim and name != Name.measure and (simulate or (cameras is not None and not tiles)):
        raise UsageError("With real photos, --simulate does not apply, and --cameras needs --tiles.")
    with console.progress() as progress, console.executor(scheduler) as executor:
        source: Source = Simulator(model, 1 if cameras is None else cameras)
        if victim and other:
            source = _real(victim, other, flats or [], tiles, cameras, executor, progress)
        work: dict[str, Any] = {"executor": executor, "progress": progress}
        if name == Name.measure:
            twin = Simulator(model, 4 if cameras is None else cameras)
            rows = measurement.measure(source, options["sizes"], simulator=twin, seed=seed, **work)
        else:
            result = experiments.experiment(
                cast("Planned", name.value), source, output=folder, **work, **options
            )
    if name == Name.measure:
        tables = [experiment_tables.measurements(rows)]
    else:
        tables = experiment_tables.tables(result)
        experiment_figures.draw(result, folder)
    for table in tables:
        console.say(table.title, bold=True)
        console.table(table.header, table.rows)
        console.say()
    problems = folders.problems if (folders := folders_of(source)) else []
    if name != Name.measure:
        for note in result.notes[: len(result.notes) - len(problems)]:
            console.say(note)
        console.say(f"Tables and figures are in {folder}.")
    console.note(f"This process used {time.process_time() - started:,.0f} s of processor time.")
    console.complain_of(problems)
    if problems:
        raise typer.Exit(1)


def _numbers(text: str | None, option: str, kind: type[int] | type[float]) -> tuple[Any, ...] | None:
    try:
        return None if text is None else tuple(kind(part) for part in text.split(","))
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise UsageError(f"{option} takes {wanted} with commas between them, not {text!r}.") from None


def _model(text: str | None) -> Any:
    from sensorprint.lab.simulator import SimulatedCamera

    known = [key for key in SimulatedCamera.__dataclass_fields__ if key not in ("shape", "seed")]
    values = {}
    for pair in text.split(",") if text else []:
        key, _, value = pair.partition("=")
        if key not in known:
            raise UsageError(f"The simulator has no parameter {key!r}. It has {', '.join(known)}.")
        (values[key],) = _numbers(value, key, int if key in ("channels", "quality") else float) or ()
    return SimulatedCamera(seed=0, **values)


def _real(
    victim: list[Path],
    other: list[Path],
    flats: list[Path],
    tiles: bool,
    limit: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Source:
    from sensorprint.lab.sources import Folders, Tiles

    folders = Folders(victim, other, flats=flats, executor=executor, progress=progress)
    return Tiles(folders, limit) if tiles else folders
