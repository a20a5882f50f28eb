"""Write fingerprint files, and never over a file of another kind."""

import json
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np

from sensorprint.errors import PhotoError, UsageError
from sensorprint.photos.exchange import FORMAT_VERSION, About, Fingerprint, read_variables
from sensorprint.photos.read import PathLike, describe_os_error
from sensorprint.photos.signatures import identify
from sensorprint.photos.variables import (
    ABOUT_KEY,
    SCREENING_KEY,
    VERSION_KEY,
    is_sealed,
    kind_of,
    write_npy,
    write_npz,
)
from sensorprint.photos.write import check_name, output_file

SUFFIXES = (".npy", ".npz", ".mat", ".png")
_PNG_MARK = b"sensorprint fingerprint view"


def check_destination(path: PathLike) -> None:
    """Raise what `write_fingerprint` would for this name, so that it is known before any long work."""
    path = Path(path)
    check_name(path)
    if path.suffix.lower() not in SUFFIXES:
        raise UsageError(f"{path}: a fingerprint is written as {', '.join(SUFFIXES)}. Use one of these.")
    try:
        if not path.exists() or (path.is_file() and _is_replaceable(path)):
            return
    except OSError as error:
        raise PhotoError(f"{path}: {describe_os_error(error)}") from error
    raise PhotoError(
        f"{path}: it exists, and may hold something other than a fingerprint from sensorprint, so it is not "
        "overwritten. Choose another name, or delete it first."
    )


def _is_replaceable(path: Path) -> bool:
    """Whether the file is empty, or holds what `write_fingerprint` writes and nothing else.

    That it could be read as a fingerprint proves nothing: any large array can.
    """
    with path.open("rb") as file:
        head = file.read(128)
        kind = kind_of(head)
        if kind == ".npy":
            return is_sealed(file)
        if kind not in (".npz", ".mat"):
            return not head or (identify(head) == "PNG" and _PNG_MARK in head)
        try:
            variables = read_variables(path)
            return VERSION_KEY in variables and _count_of_variables(file, kind) == len(variables)
        except Exception:
            # SciPy cannot list MATLAB's objects, and raises errors of several types for them.
            return False


def _count_of_variables(file: BinaryIO, kind: str) -> int:
    import scipy.io

    file.seek(0)
    return len(zipfile.ZipFile(file).namelist() if kind == ".npz" else scipy.io.whosmat(file))


def write_fingerprint(path: PathLike, fingerprint: Fingerprint) -> None:
    """Save as .npz or .mat (with the geometry), .npy (without it) or .png (to look at), by the extension.

    The write is atomic, and the file has checksums and is its owner's alone. An earlier fingerprint file from
    sensorprint is replaced; no other file is.
    """
    check_destination(path)
    record: dict[str, Any] = {VERSION_KEY: FORMAT_VERSION}
    if fingerprint.geometry is not None:
        record |= {"frame": fingerprint.geometry.frame, "region": fingerprint.geometry.region}
    if fingerprint.count is not None:
        record["count"] = fingerprint.count
    suffix = Path(path).suffix.lower()

    def about(screened: int | None = None) -> np.ndarray:
        fields = msgspec.to_builtins(
            About(fingerprint.label, fingerprint.sources, screened, fingerprint.framings)
        )
        return np.frombuffer(json.dumps(fields).encode(), np.uint8)

    with output_file(Path(path), replace=True) as file:
        if suffix == ".npy":
            write_npy(file, fingerprint.values, about() if fingerprint.sources or fingerprint.label else None)
        elif suffix == ".npz":
            # Not at the top, since whatever reads a photo would then wait for Numba.
            from sensorprint.attribution.screening import screening_plane

            record[SCREENING_KEY] = screening_plane(np.nan_to_num(fingerprint.values), fingerprint.geometry)
            write_npz(file, fingerprint.values, lambda crc: record | {ABOUT_KEY: about(crc)})
        elif suffix == ".mat":
            import scipy.io

            # Only compressed variables have checksums. With the values last, no cut loses the record alone.
            scipy.io.savemat(
                file, {**record, ABOUT_KEY: about(), "Fingerprint": fingerprint.values}, do_compression=True
            )
        else:
            _write_view(file, fingerprint.values)


def _write_view(file: BinaryIO, values: np.ndarray) -> None:
    """Mid-grey for zero, black and white at three standard deviations."""
    from PIL import Image, PngImagePlugin

    spread = float(values.std()) or 1.0
    grey = np.clip(np.rint(127.5 + values * (127.5 / (3 * spread))), 0, 255).astype(np.uint8)
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", _PNG_MARK.decode())
    Image.fromarray(grey).save(file, "PNG", pnginfo=text, compress_level=1)
