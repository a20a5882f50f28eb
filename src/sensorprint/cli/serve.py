"""The command `serve`."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

from typer import Argument, Option, echo

from sensorprint.cli import console
from sensorprint.cli.options import flag, value
from sensorprint.errors import SensorprintError


def serve(
    folder: Annotated[str, Argument(metavar="[DIR]", help="The case's folder.")] = ".",
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="The port. 0 picks a free one.")] = 0,
    no_browser: Annotated[bool, flag("--no-browser", "Only print the address.")] = False,
    allow: Annotated[
        list[str] | None, value("DIR", "A further folder to read photos from. Repeatable.")
    ] = None,
) -> None:
    """Work a case in the browser.

    The workbench listens on this computer alone. The first line printed is its address.
    """
    if not all(map(find_spec, ("starlette", "uvicorn", "msgspec"))):
        raise SensorprintError('The workbench needs the extra `web`. In a clone: pip install ".[web]"')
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
            echo(address)
            console.note("Open this address in a browser. It works once. Ctrl+C stops the workbench.")

    def browse(address: str) -> None:
        Thread(target=webbrowser.open, args=[address], daemon=True).start()

    run(folder, allow or (), port, announce, None if no_browser else browse)
