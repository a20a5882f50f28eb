"""The command `forge`."""

from typing import Annotated, Any, cast

from typer import Option

import sensorprint
from sensorprint.cli import console
from sensorprint.cli.options import Photos, flag, paths, value
from sensorprint.report import terminal


def forge(
    photos: Photos,
    stolen: Annotated[list[str], paths("The victim's photos to take the fingerprint from.")],
    output: Annotated[str, value("DIR", "Where the forgeries go.", "--output", "-o")],
    alpha: Annotated[float | None, value("A", "Plant at this strength.")] = None,
    psnr: Annotated[float | None, value("DB", "Plant at this PSNR.")] = None,
    camera: Annotated[
        str | None, value("CAMERA", "Plant just enough to be attributed to this camera.", "--camera")
    ] = None,
    aim: Annotated[
        str, value("match|paper|rho", "With --camera: match, pass its threshold on rho, or both.")
    ] = "rho",
    attack: Annotated[str, value("NAME", "copy, dispersed or low-variance.")] = "copy",
    subset: Annotated[
        int | None, value("N", "Stolen photos for each block; by default half of them.")
    ] = None,
    shortlist: Annotated[
        int | None, value("N", "For low-variance: draw the subset from the N flattest.")
    ] = None,
    block: Annotated[list[int] | None, value("SIDE...", "Block sides in pixels; several are mixed.")] = None,
    launder: Annotated[bool, flag("--launder", "First suppress each photo's own fingerprint.")] = False,
    own: Annotated[list[str] | None, paths("Launder with these photos of its own camera.")] = None,
    quality: Annotated[int | None, value("Q", "Save as JPEG of this quality, instead of PNG.")] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="The seed of the random choices.")] = 0,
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
    console.conclude(terminal.forging(forging, output))
