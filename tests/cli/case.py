"""A small simulated case, and a way to run commands on it."""

import json
import shutil
from dataclasses import dataclass

import pytest

import sensorprint
from sensorprint.photos import write_photo

COUNTS = {"reference": 12, "private": 30, "public": 40}
STOLEN = [f"public/public-{number:03}.jpg" for number in range(4)]


def build(folder):
    """Fill the working directory `folder` with the photos and camera that the manual's examples assume."""
    # So few pixels need a strong fingerprint.
    own, other = (sensorprint.SimulatedCamera((256, 256), seed=seed, prnu=0.02) for seed in (1, 2))
    scenes = iter(range(1000))
    for role, count in {**COUNTS, "more-private": 3, "foreign": 3}.items():
        shoot = {"reference": own.flat, "foreign": other.photo}.get(role, own.photo)
        for number in range(count):
            write_photo(folder / role / f"{role}-{number:03}.jpg", shoot(next(scenes)))
    for role in COUNTS:
        shutil.copytree(folder / role, folder / "album" / role)
    shutil.copytree(folder / "foreign", folder / "album/public/friends")
    for camera, photos in (("phone", "reference"), ("witness", "foreign")):
        shutil.copytree(folder / photos, folder / camera)
    write_photo(folder / "questioned/genuine.jpg", own.photo(next(scenes)))
    write_photo(folder / "questioned/foreign.jpg", other.photo(next(scenes)))
    sensorprint.enroll("camera", reference="reference", private="private", public="public")
    source = other.photo(next(scenes))
    forging = sensorprint.forge([source], stolen=STOLEN, output="forging", camera="camera", quality=95)
    (forgery,) = forging.results
    (folder / forgery.path).rename(folder / "questioned/forged.jpg")
    (folder / forgery.record).unlink()
    (folder / "forging").rmdir()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    @property
    def verdicts(self):
        return {result["path"]: result["verdict"] for result in self.json["results"]}
