"""The command `experiment`: the paper's experiments, on the simulator or on the user's photos."""

import time
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from sensorprint.cli import console
from sensorprint.cli.options import flag, value
from sensorprint.errors import UsageError
from sensorprint.report import terminal

Name = Literal["paper", "figure-1", "setup-a", "setup-b", "limits", "measure"]


def _paths(meaning: str) -> Any:
    return value("PATH", f"{meaning} May be repeated.")


def experiment(
    name: Annotated[Name, Argument(help="The experiment to run.")] = "paper",
    output: Annotated[
        Path | None, value("DIR", "Folder for the results. [default: experiment-NAME]", "--output", "-o")
    ] = None,
    quick: Annotated[bool, flag("--quick", "Small regions and few photos: seconds, not hours.")] = False,
    victim: Annotated[
        list[Path] | None, _paths("Real photos of one camera, instead of the simulator.")
    ] = None,
    other: Annotated[list[Path] | None, _paths("Another camera's photos, to forge.")] = None,
    flats: Annotated[list[Path] | None, _paths("The victim's flat fields, as reference photos.")] = None,
    tiles: Annotated[bool, flag("--tiles", "Treat each tile of the photos as a small camera.")] = False,
    cameras: Annotated[int | None, Option(help="Simulated cameras, or the most tiles to use.")] = None,
    simulate: Annotated[
        str | None,
        value("KEY=VALUE,...", "The simulator's parameters, as in channels=1,prnu=0.01,quality=90."),
    ] = None,
    size: Annotated[str | None, value("WxH,WxH", "Sizes of the region or tile.")] = None,
    candidates: Annotated[str | None, value("N,N", "Counts of public photos, Nc.")] = None,
    stolen: Annotated[str | None, value("N,N", "Counts of stolen photos, N.")] = None,
    shares: Annotated[str | None, value("X,X", "Values of N/Nc.")] = None,
    private: Annotated[str | None, value("N,N", "Counts of private photos for the inference line.")] = None,
    reference: Annotated[int | None, Option(help="Photos for the fingerprint.")] = None,
    threshold: Annotated[int | None, Option(help="Photos for the attribution threshold.")] = None,
    genuine: Annotated[int | None, Option(help="Genuine questioned photos for each camera.")] = None,
    forged: Annotated[int | None, Option(help="Forgeries for each camera and N.")] = None,
    draws: Annotated[int | None, Option(help="Random sets of candidates in setup a.")] = None,
    roc_pfa: Annotated[float, Option(help="False-alarm rate at which the ROC curve is read.")] = 0.03,
    pfa: Annotated[float, Option(help="Stated false-alarm rate of the verdicts and of setup a.")] = 0.001,
    split: Annotated[str, value("random|time", "How photos are dealt to the roles.")] = "random",
    attack: Annotated[str, value("NAME", "copy, dispersed or low-variance.")] = "copy",
    subset: Annotated[int | None, Option(help="Stolen photos that each block uses. [default: half]")] = None,
    shortlist: Annotated[int | None, Option(help="Low-variance: draw the subset from so many.")] = None,
    block: Annotated[str | None, value("N,N", "Sides of the attack's blocks.")] = None,
    launder: Annotated[bool, flag("--launder", "Denoise each photo before forging it.")] = False,
    quality: Annotated[int | None, Option(help="Save forgeries as JPEG of this quality.")] = None,
    aim: Annotated[
        str, value("paper|match|rho", "Pass the threshold on rho, be matched, or both.")
    ] = "paper",
    published_only: Annotated[bool, flag("--published-only", "Compute only L and V.")] = False,
    seed: Annotated[int, Option(help="Fixes every random choice.")] = 0,
    scheduler: Annotated[str | None, value("ADDRESS", "Run on the Dask cluster at this address.")] = None,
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
    from sensorprint.lab.sources import Folders, Simulator, Source, Tiles
    from sensorprint.report import experiment_figures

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
    model, folder = _model(simulate), output or Path(f"experiment-{name}")
    if bool(victim) != bool(other) or (not victim and (flats or tiles)):
        raise UsageError("Real photos need both --victim and --other; --flats and --tiles need them too.")
    if victim and name != "measure" and (simulate or (cameras is not None and not tiles)):
        raise UsageError("With real photos, --simulate does not apply, and --cameras needs --tiles.")
    with console.working(scheduler) as work:
        source: Source = Simulator(model, 1 if cameras is None else cameras)
        if victim and other:
            real = Folders(victim, other, flats=flats or [], **work)
            source = Tiles(real, cameras) if tiles else real
        if name == "measure":
            twin = Simulator(model, 4 if cameras is None else cameras)
            rows = measurement.measure(source, options["sizes"], simulator=twin, seed=seed, **work)
        else:
            result = experiments.experiment(name, source, output=folder, **work, **options)
            experiment_figures.draw(result, folder)
    errors = [each.message for each in folders.problems] if (folders := folders_of(source)) else []
    lines = (
        terminal.measurements(rows) if name == "measure" else terminal.experiment(result, folder, len(errors))
    )
    used = f"This process used {time.process_time() - started:,.0f} s of processor time."
    console.conclude(terminal.Printout(lines, [used], errors=errors))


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
        key, _, number = pair.partition("=")
        if key not in known:
            raise UsageError(f"The simulator has no parameter {key!r}. It has {', '.join(known)}.")
        (values[key],) = _numbers(number, key, int if key in ("channels", "quality") else float) or ()
    return SimulatedCamera(seed=0, **values)
