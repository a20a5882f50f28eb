"""A small simulated case on disk, and ways to compare cameras."""

import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from sensorprint import attack, enroll, examine
from sensorprint.enrolment import photos
from sensorprint.photos import inputs
from sensorprint.store.layout import LOCK


@dataclass(frozen=True)
class Sensor:
    """Smooth scenes, white noise, and a fingerprint that is strong enough to show in a tiny photo."""

    shape: tuple
    seed: int
    prnu: float = 0.008

    def photo(self, number, contrast=25):
        rng = np.random.default_rng([self.seed, number, contrast])
        scene = gaussian_filter(rng.standard_normal(self.shape[:2]), 4)
        light = 130 + contrast * scene / scene.std()
        light *= 1 + self.prnu * np.random.default_rng(self.seed).standard_normal(self.shape[:2])
        pixels = np.atleast_3d(light) + 2.5 * np.atleast_3d(rng.standard_normal(self.shape))
        return pixels.round().clip(0, 255).astype(np.uint8).reshape(self.shape)

    def flat(self, number):
        return self.photo(number, contrast=2)


SHAPE = (96, 128)
ALICE, EVE = Sensor((*SHAPE, 3), seed=1), Sensor((*SHAPE, 3), seed=2)
COUNTS = {"reference": 4, "private": 9, "public": 10}
# Ten stand-ins cannot support the default rate of 0.001.
PFA = 0.02


def save(path, pixels, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.ascontiguousarray(pixels)).save(path, **options)
    return path


def load(path):
    with Image.open(path) as image:
        return np.asarray(image)


@dataclass(frozen=True)
class Case:
    """Folders `reference`, `private`, `public` and `questioned`, and `camera`, enrolled from them."""

    root: Path

    @classmethod
    def make(cls, root):
        for number in range(COUNTS["reference"]):
            save(root / f"reference/r{number}.png", ALICE.flat(number))
        for number in range(COUNTS["private"]):
            save(root / f"private/s{number}.png", ALICE.photo(2 * number))
        public = [ALICE.photo(2 * number + 1) for number in range(COUNTS["public"])]
        for number, pixels in enumerate(public):
            save(root / f"public/p{number}.png", pixels)
        save(root / "questioned/foreign.png", EVE.photo(0))
        save(root / "questioned/forged.png", attack.plant(EVE.photo(1), attack.estimate(public[:2]), 1.0))
        save(root / "questioned/genuine.png", ALICE.photo(18))
        case = cls(root)
        enroll(case.camera, **case.roles)
        return case

    @property
    def camera(self):
        return self.root / "camera"

    @property
    def questioned(self):
        return self.root / "questioned"

    @property
    def roles(self):
        return {role: self.root / role for role in COUNTS}

    def files(self, role):
        return sorted((self.root / role).iterdir())

    def copy_camera(self, folder):
        return Path(shutil.copytree(self.camera, folder / "camera"))

    def results(self, camera):
        return examine(camera, self.questioned, pfa=PFA).results


def contents(folder):
    """Every file and folder but the lock, with the SHA-256 of each file."""
    return {
        str(path.relative_to(folder)): path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.name != LOCK
    }


def numbers(folder):
    """The names of a camera's arrays. They are digests, so equal names mean equal numbers."""
    return sorted(path.name for path in (folder / "arrays").iterdir())


def count_calls(monkeypatch, name, module=photos):
    """A list that grows by the arguments of each call of a module's function."""
    calls, function = [], getattr(module, name)

    def counted(*arguments, **options):
        calls.append(arguments)
        return function(*arguments, **options)

    monkeypatch.setattr(module, name, counted)
    return calls


def count_reads(monkeypatch):
    """A list that grows by each file or array that is decoded."""
    return count_calls(monkeypatch, "read_with_original", inputs)


def later_method(monkeypatch, number=1):
    """From now on the method has another digest, as that of a later release will."""
    if number:
        monkeypatch.setattr("sensorprint.method.method_digest", lambda: f"{number:064}")
