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

    Simulates a camera, forges a photo, and examines it and a resized copy beside a genuine and a foreign one.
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

    _tell("1. The examiner enrols the camera.")
    _run(context, "enroll", at("camera"), *(word for role in ROLES for word in (f"--{role}", at(role))))

    stolen = list(map(at, case.STOLEN))
    _tell(f"2. A forger takes its fingerprint from {len(stolen)} public photos, and plants it in another's.")
    strength = ("--alpha", str(case.ALPHA), "--quality", str(case.QUALITY))
    _run(context, "forge", at("to-forge"), "--stolen", *stolen, "-o", at("questioned"), *strength)

    _tell(f"3. A site shrinks the forgery to {case.SCALE:.0%}, and compresses it again.")
    case.shrink_forgery(root)

    _tell("4. The examiner tests both, a genuine photo, and a foreign one from another camera.")
    report = ("--report", at("report.html"), "--case", "Simulated demonstration")
    _run(context, "examine", at("camera"), at("questioned"), *report)

    _tell(f"Open {at('report.html')} in a browser to see the evidence.")


def _tell(step: str) -> None:
    console.say(Line(), Line(step))


def _run(context: typer.Context, name: str, *arguments: str) -> None:
    """Show a command, then parse and run it just as if it had been typed."""
    console.say(Line(f"$ {command_line([name, *arguments])}", bold=True))
    program: Any = context.find_root()
    command = program.command.get_command(program, name)
    with command.make_context(name, list(arguments), parent=program) as typed:
        command.invoke(typed)
