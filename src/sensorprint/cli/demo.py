"""`demo`: a simulated case, worked with the ordinary commands."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated, Any

import typer

from sensorprint.cli import console
from sensorprint.errors import UsageError

_SHAPE = (256, 384)
# Stronger than a real sensor's, to make up for photos with a hundredth of its pixels.
_PRNU = 0.02
_PHOTOS = {"reference": 20, "private": 40, "public": 60}
_STOLEN = 4
_SCALE = 0.75
_MARKER = "SIMULATED.txt"
_NOTICE = (
    b"Made by `sensorprint demo`. The photos here are simulated: no real camera took them.\n"
    b"Running the demo again replaces them, its report and the folder `camera`.\n"
)


def demo(
    context: typer.Context,
    folder: Annotated[
        str, typer.Argument(metavar="[DIR]", help="A new or empty folder, or an earlier demo's.")
    ] = "sensorprint-demo",
) -> None:
    """Work a simulated case, with nothing to download.

    Simulates a camera, forges a photo, and examines it and a resized copy beside a genuine and a foreign one.
    """
    root = Path(folder)
    _claim(root)

    def at(name: str) -> str:
        path = str(root / name)
        return f"./{path}" if path.startswith("-") else path

    console.paragraph(
        "This is a simulation: no real camera took these photos, which are tiny and carry a strong "
        "fingerprint. It shows how the commands work, not how well they do on real evidence."
    )
    _simulate(root)

    console.say()
    console.say("1. The examiner enrols the camera.")
    _run(context, "enroll", at("camera"), *(word for role in _PHOTOS for word in (f"--{role}", at(role))))

    console.say()
    console.say(
        f"2. A forger takes its fingerprint from {_STOLEN} public photos, and plants it in another's."
    )
    stolen = [at(_name("public", number)) for number in range(_STOLEN)]
    strength = ("--alpha", "1", "--quality", "95")
    _run(context, "forge", at("to-forge"), "--stolen", *stolen, "-o", at("questioned"), *strength)

    console.say()
    console.say(f"3. A site shrinks the forgery to {_SCALE:.0%}, and compresses it again.")
    _shrink(root / "questioned/forged.jpg", root / "questioned/forged-small.jpg")

    console.say()
    console.say("4. The examiner tests both, a genuine photo, and a foreign one from another camera.")
    report = ("--report", at("report.html"), "--case", "Simulated demonstration")
    _run(context, "examine", at("camera"), at("questioned"), *report)

    console.say()
    console.say(f"Open {at('report.html')} in a browser to see the evidence.")


def _name(role: str, number: int) -> str:
    return f"{role}/{role}-{number:03}.jpg"


def _claim(root: Path) -> None:
    """Make `root` ready, removing nothing but what an earlier demo put there."""
    from sensorprint.report.output import check_outside_cameras, write_output
    from sensorprint.store.layout import is_camera

    check_outside_cameras(root)
    marker = root / _MARKER
    if not (marker.is_file() and marker.read_bytes() == _NOTICE):
        if root.exists() and (not root.is_dir() or any(root.iterdir())):
            raise UsageError(f"{root} exists, and is neither empty nor an earlier demo. Name a new folder.")
        write_output(marker, _NOTICE)
    if is_camera(root / "camera"):
        shutil.rmtree(root / "camera")
    enrolled = [_name(role, number) for role, count in _PHOTOS.items() for number in range(count)]
    questioned = [
        f"questioned/{name}" for name in ("genuine.jpg", "foreign.jpg", "forged.jpg", "forged-small.jpg")
    ]
    for name in (*enrolled, *questioned, "questioned/forged.jpg.json", "to-forge/forged.jpg"):
        (root / name).unlink(missing_ok=True)


def _simulate(root: Path) -> None:
    from sensorprint.lab.simulator import SimulatedCamera
    from sensorprint.photos import write_photo

    own, other = (SimulatedCamera(_SHAPE, seed=seed, prnu=_PRNU) for seed in (1, 2))
    private, public = _PHOTOS["private"], _PHOTOS["public"]
    shots = [
        *((_name("reference", n), own.flat, n) for n in range(_PHOTOS["reference"])),
        *((_name("public", n), own.photo, n) for n in range(public)),
        *((_name("private", n), own.photo, public + n) for n in range(private)),
        ("questioned/genuine.jpg", own.photo, public + private),
        ("questioned/foreign.jpg", other.photo, 0),
        ("to-forge/forged.jpg", other.photo, 1),
    ]
    with console.progress() as progress:
        for done, (name, shoot, index) in enumerate(shots, 1):
            write_photo(root / name, shoot(index))
            progress("Simulating photos", done, len(shots))


def _shrink(source: Path, target: Path) -> None:
    import numpy as np

    from sensorprint.geometry.resampling import extent, resample, whole_pixels
    from sensorprint.photos import read_photo, write_photo

    pixels = read_photo(source).pixels
    small = resample(pixels, np.zeros(2), 1 / _SCALE, whole_pixels(extent(pixels) * _SCALE))
    write_photo(target, small, quality=90)


def _run(context: typer.Context, name: str, *arguments: str) -> None:
    """Show a command, then parse and run it just as if it had been typed."""
    console.say(f"$ {shlex.join(['sensorprint', name, *arguments])}", bold=True)
    program: Any = context.find_root()
    command = program.command.get_command(program, name)
    with command.make_context(name, list(arguments), parent=program) as typed:
        command.invoke(typed)
