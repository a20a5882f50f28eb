"""The command `demo`: a simulated case, worked with the ordinary commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sensorprint.cli import console
from sensorprint.report.terminal import Line
from sensorprint.report.text import as_argument, command_line
from sensorprint.roles import ROLES


def demo(
    context: typer.Context,
    folder: Annotated[
        str, typer.Argument(metavar="[DIR]", help="A new or empty folder, or an earlier demo's.")
    ] = "sensorprint-demo",
) -> None:
    """Work a simulated case, with nothing to download.

    Simulates two cameras, says which of them took which pictures, and then exposes a forgery among those.
    """
    from sensorprint.lab import demo as case
    from sensorprint.report.output import check_outside_cameras
    from sensorprint.runtime.child import alongside

    root = Path(folder)
    check_outside_cameras(root)
    case.claim(root)
    context.with_resource(alongside(case.compile_ahead))

    def at(name: str) -> str:
        return as_argument(str(root / name))

    console.say(Line(case.CAUTION, prose=True))
    with console.progress() as progress:
        case.simulate(root, progress)
        case.add_second_camera(root)

    _tell("1. The examiner enrols one camera, and makes a fingerprint of another.")
    roles = (word for role in ROLES for word in (f"--{role}", at(role)))
    _run(context, "enroll", at("camera"), *roles, "--label", "Seized phone")
    _run(context, "fingerprint", at("witness"), "-o", at("witness.npz"), "--label", "Witness camera")

    stolen = list(map(at, case.STOLEN))
    _tell(f"2. A forger takes the phone's fingerprint from {len(stolen)} public photos, and plants it.")
    strength = ("--alpha", str(case.ALPHA), "--quality", str(case.QUALITY))
    _run(context, "forge", at("to-forge"), "--stolen", *stolen, "-o", at("questioned"), *strength)

    _tell("3. Which of these cameras took which of these pictures?")
    cameras, heading = ("--against", at("camera"), at("witness.npz")), ("--case", "Simulated demonstration")
    _run(context, "match", at("questioned"), *cameras, "--report", at("cameras.html"), *heading)

    _tell(f"4. The forgery matched too. Now a site shrinks it to {case.SCALE:.0%}, and compresses it again.")
    case.shrink_forgery(root)

    _tell("5. The examiner tests the phone's matches, and that copy, for a planted fingerprint.")
    _run(context, "examine", at("camera"), *map(at, case.MATCHING), "--report", at("report.html"), *heading)

    _tell(f"Open {at('cameras.html')} and {at('report.html')} in a browser to see the evidence.")


def _tell(step: str) -> None:
    console.say(Line(), Line(step))


def _run(context: typer.Context, name: str, *arguments: str) -> None:
    """Show a command, then parse and run it just as if it had been typed."""
    console.say(Line(f"$ {command_line([name, *arguments])}", bold=True))
    program: Any = context.find_root()
    command = program.command.get_command(program, name)
    with command.make_context(name, list(arguments), parent=program) as typed:
        command.invoke(typed)
