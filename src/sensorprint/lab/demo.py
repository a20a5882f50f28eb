"""The files of a small simulated case."""

import shutil
from pathlib import Path

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.geometry.resampling import extent, resample, whole_pixels
from sensorprint.geometry.warp import Warp
from sensorprint.kernels.products import row_products
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.locate.warp_search import CoarseSearch
from sensorprint.method import METHOD
from sensorprint.noise.cells import block_moments
from sensorprint.noise.correlation import correlation
from sensorprint.noise.packing import energy, pack_remixed, unpack
from sensorprint.noise.planes import COLOUR_AXES, LUMINANCE, on_colour_axes, pixel_luminance
from sensorprint.noise.score import noise_score
from sensorprint.photos import read_photo, write_photo
from sensorprint.photos.write import output_file
from sensorprint.runtime.executor import Progress
from sensorprint.store.layout import is_camera

FOLDER = "sensorprint-demo"
CAUTION = (
    "This is a simulation: no real camera took these photos, which are tiny and carry a strong "
    "fingerprint. It shows how the commands work, not how well they do on real evidence."
)
ALPHA, QUALITY, SCALE = 1, 95, 0.75

_SHAPE = (256, 384)
# Stronger than a real sensor's, to make up for photos with a hundredth of its pixels.
_PRNU = 0.02
_PHOTOS = {"reference": 20, "private": 40, "public": 60}
_MARKER = "SIMULATED.txt"
_NOTICE = (
    b"Made by `sensorprint demo`. The photos here are simulated: no real camera took them.\n"
    b"Running the demo again replaces them, its report and the folder `camera`.\n"
)


def _name(role: str, number: int) -> str:
    return f"{role}/{role}-{number:03}.jpg"


STOLEN = [_name("public", number) for number in range(4)]
MATCHING = [f"questioned/{name}.jpg" for name in ("genuine", "forged", "forged-small")]
"""The exhibits that carry the enrolled camera's fingerprint."""
_WITNESS = [_name("witness", number) for number in range(12)]


def claim(root: Path) -> None:
    """Make `root` ready, removing nothing but what an earlier demo put there."""
    marker = root / _MARKER
    if not (marker.is_file() and marker.read_bytes() == _NOTICE):
        if root.exists() and (not root.is_dir() or any(root.iterdir())):
            raise UsageError(f"{root} exists, and is neither empty nor an earlier demo. Name a new folder.")
        with output_file(marker, replace=False) as file:
            file.write(_NOTICE)
    if is_camera(root / "camera"):
        shutil.rmtree(root / "camera")
    enrolled = [_name(role, number) for role, count in _PHOTOS.items() for number in range(count)]
    others = ("foreign.jpg", "forged.jpg.json", "copy.jpg", "screenshot.png")
    questioned = [*MATCHING, *(f"questioned/{name}" for name in others)]
    for name in (*enrolled, *_WITNESS, "witness.npz", *questioned, "to-forge/forged.jpg"):
        (root / name).unlink(missing_ok=True)


def simulate(root: Path, progress: Progress) -> None:
    """A folder for each role, a genuine and a foreign photo in `questioned`, and one in `to-forge`."""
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
    for done, (name, shoot, index) in enumerate(shots, 1):
        write_photo(root / name, shoot(index))
        progress("Simulating photos", done, len(shots))


def add_second_camera(root: Path) -> None:
    """Add a witness's photos, a screenshot of a further one, and a copy of one of the enrolled camera's."""
    witness = SimulatedCamera(_SHAPE, seed=3, prnu=2 * _PRNU)
    for number, name in enumerate(_WITNESS):
        write_photo(root / name, witness.flat(number))
    screen = np.pad(witness.photo(1), ((150, 210), (8, 8), (0, 0)), constant_values=245)
    screen[:48] = 7, 94, 84
    write_photo(root / "questioned/screenshot.png", screen)
    _shrink(root / _name("private", 0), root / "questioned/copy.jpg")


def shrink_forgery(root: Path) -> None:
    """Add a copy of the forgery as a site would make it."""
    _shrink(root / "questioned/forged.jpg", root / "questioned/forged-small.jpg")


def _shrink(source: Path, target: Path) -> None:
    pixels = read_photo(source).pixels
    small = resample(pixels, np.zeros(2), 1 / SCALE, whole_pixels(extent(pixels) * SCALE))
    write_photo(target, small, quality=90)


def compile_ahead() -> None:
    """Call the kernels that the demo needs last, so that a second core compiles them meanwhile."""
    pixels = np.random.default_rng(0).integers(0, 256, (128, 128, 3), np.uint8)
    plane = pixel_luminance(pixels)
    CoarseSearch(plane, (256, 256), (0.0, 0.0), METHOD).find(plane.T.copy())
    Warp((128, 128)).onto_sensor(plane)
    score = noise_score(pixels, plane)
    rows = pack_remixed(score, COLOUR_AXES).rows
    for count in (1, 32):
        row_products(unpack(rows.repeat(count, 0)), rows.repeat(count, 0))
    on_colour_axes(score, 3, spread=LUMINANCE), energy(unpack(rows))
    block_moments(plane, plane, plane, *[np.array([0, 128])] * 2), correlation(plane, plane)
