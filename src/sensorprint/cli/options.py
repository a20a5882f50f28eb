"""Arguments that several commands take. Paths stay strings, so that they are reported as typed."""

from typing import Annotated

import typer

Camera = Annotated[str, typer.Argument(metavar="CAMERA", help="The camera's folder, made by `enroll`.")]
Photos = Annotated[
    list[str], typer.Argument(metavar="PHOTO...", help="Photos, or folders to search recursively.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
Csv = Annotated[str | None, typer.Option(metavar="FILE", help="Write one row for each photo.")]
Report = Annotated[str | None, typer.Option(metavar="FILE.html", help="Write a self-contained report.")]
Crop = Annotated[
    str | None,
    typer.Option(
        metavar="WxH|full",
        help="The centred region to use. By default the whole frame, up to about 4 megapixels.",
    ),
]
Keep = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATH...", help="Photos to count as the camera's own, though they seem to be strays."
    ),
]
Siblings = Annotated[
    list[str] | None,
    typer.Option(
        "--sibling",
        metavar="CAMERA_OR_FILE",
        help="Another unit of the camera's model, to rule out. Repeatable.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
