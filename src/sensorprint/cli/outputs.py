"""The files that `examine` and `group` write."""

import os
from collections.abc import Callable

from sensorprint.cli import console
from sensorprint.errors import SensorprintError, UsageError, naming


def check(csv: str | None, report: str | None, *, groups: bool = False, maps: str | None = None) -> None:
    """Raise, before the long work, if a file could not be written without loss."""
    if maps is not None:
        from sensorprint.report.masks import check_mask_folder

        check_mask_folder(maps)
    if csv is None and report is None:
        return
    from sensorprint.report.documents import CSV_SIGNATURE, GROUP_CSV_SIGNATURE
    from sensorprint.report.output import check_output
    from sensorprint.report.page import GROUP_REPORT_SIGNATURE, REPORT_SIGNATURE

    signatures = (
        (GROUP_CSV_SIGNATURE, GROUP_REPORT_SIGNATURE) if groups else (CSV_SIGNATURE, REPORT_SIGNATURE)
    )
    for path, signature in zip((csv, report), signatures, strict=True):
        if path is not None:
            check_output(path, signature=signature)
    if csv is not None and report is not None and os.path.realpath(csv) == os.path.realpath(report):
        raise UsageError(f"--csv and --report both name {csv}. Give each its own file.")


def write(path: str | None, writer: Callable[[str], None]) -> bool:
    """Write a file if it was asked for. A failure is reported, and gives False."""
    if path is None:
        return True
    try:
        writer(path)
    except (SensorprintError, OSError) as error:
        console.complain(naming(path, error))
        return False
    console.note(f"Wrote {path}")
    return True
