"""`serve`."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer

from sensorprint.cli import console
from sensorprint.errors import SensorprintError


def serve(
    folder: Annotated[str, typer.Argument(metavar="[DIR]", help="The case's folder.")] = ".",
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port. 0 picks a free one.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="DIR", help="A further folder to read photos from. Repeatable."),
    ] = None,
) -> None:
    """Work a case in the browser.

    The workbench listens on this computer alone. The first line printed is its address.
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise SensorprintError('The workbench needs Starlette and Uvicorn. In a clone: pip install ".[web]"')
    import webbrowser
    from threading import Thread

    from sensorprint.web.server import run

    announced = False

    def announce(address: str) -> None:
        nonlocal announced
        if announced:
            # A script may have read the first line and closed its pipe.
            with suppress(OSError):
                console.note(f"A browser has been let in. To let in another, open {address}")
        else:
            announced = True
            console.say(address)
            console.note("Open this address in a browser. It works once. Ctrl+C stops the workbench.")

    def browse(address: str) -> None:
        Thread(target=webbrowser.open, args=[address], daemon=True).start()

    run(folder, allow or (), port, announce, None if no_browser else browse)
