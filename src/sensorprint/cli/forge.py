"""`forge`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import sensorprint
from sensorprint.cli import console
from sensorprint.cli.options import Photos
from sensorprint.report import text

if TYPE_CHECKING:
    from sensorprint.api.forge import Forgery


def forge(
    photos: Photos,
    stolen: Annotated[
        list[str], typer.Option(metavar="PATH...", help="The victim's photos to take the fingerprint from.")
    ],
    output: Annotated[str, typer.Option("--output", "-o", metavar="DIR", help="Where the forgeries go.")],
    alpha: Annotated[float | None, typer.Option(metavar="A", help="Plant at this strength.")] = None,
    psnr: Annotated[float | None, typer.Option(metavar="DB", help="Plant at this PSNR.")] = None,
    camera: Annotated[
        str | None,
        typer.Option("--camera", metavar="CAMERA", help="Plant just enough to be attributed to this camera."),
    ] = None,
    aim: Annotated[
        str,
        typer.Option(
            metavar="match|paper|rho", help="With --camera: match, pass its threshold on rho, or both."
        ),
    ] = "rho",
    attack: Annotated[str, typer.Option(metavar="NAME", help="copy, dispersed or low-variance.")] = "copy",
    subset: Annotated[
        int | None, typer.Option(metavar="N", help="Stolen photos for each block; by default half of them.")
    ] = None,
    shortlist: Annotated[
        int | None, typer.Option(metavar="N", help="For low-variance: draw the subset from the N flattest.")
    ] = None,
    block: Annotated[
        list[int] | None, typer.Option(metavar="SIDE...", help="Block sides in pixels; several are mixed.")
    ] = None,
    launder: Annotated[
        bool, typer.Option("--launder", help="First suppress each photo's own fingerprint.")
    ] = False,
    own: Annotated[
        list[str] | None, typer.Option(metavar="PATH...", help="Launder with these photos of its own camera.")
    ] = None,
    quality: Annotated[
        int | None, typer.Option(metavar="Q", help="Save as JPEG of this quality, instead of PNG.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the random choices.")] = 0,
) -> None:
    """Plant a fingerprint in photos, to validate the test.

    Give one of --alpha, --psnr and --camera. A forgery holds no metadata, and a JSON file beside it
    records how it was made.
    """
    from sensorprint.attack import Attack
    from sensorprint.report.output import check_outside_cameras

    check_outside_cameras(output)
    with console.progress() as progress:
        # The library checks the names of the aim and the attack.
        forging = sensorprint.forge(
            photos,
            stolen=stolen,
            output=output,
            alpha=alpha,
            psnr=psnr,
            camera=camera,
            aim=cast(Any, aim),
            attack=Attack(cast(Any, attack), subset=subset, shortlist=shortlist, block=tuple(block or ())),
            launder=launder,
            own=own or None,
            quality=quality,
            rng=seed,
            progress=progress,
        )
    made = [forgery for forgery in forging.results if forgery.error is None]
    console.say(f"Forged {text.count(len(made), 'photo')} from {len(forging.stolen):,} stolen.")
    if made:
        console.table(("alpha", "PSNR (dB)", "rho", "Forgery"), [_row(forgery, output) for forgery in made])
    console.mention_skipped(forging.skipped)
    for forgery in forging.results:
        for remark in forgery.notes:
            console.note(f"{forgery.source}: {remark}")
        if forgery.error is not None:
            console.complain(forgery.error)
    console.complain_of(forging.problems)
    if forging.problems or len(made) < len(forging.results):
        raise typer.Exit(1)


def _row(forgery: Forgery, folder: str) -> list[object]:
    numbers = ((forgery.alpha, ".3g"), (forgery.psnr, ".1f"), (forgery.rho, ".4f"))
    cells = ["-" if value is None else format(value, style) for value, style in numbers]
    return [*cells, Path(folder, Path(str(forgery.path)).name)]
