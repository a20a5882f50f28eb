"""Make the frozen case of this format version: `python -m tests.web.make_frozen`.

The photos are simulated. Every later release must open this case, so once its format version is released it
is never made again. Its camera starts as the frozen one of format 2.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sensorprint import residual
from sensorprint.web.casework.bounds import STATE
from sensorprint.web.stored.records import FORMAT
from tests.case import Sensor, save
from tests.web.served import Served

HERE = Path(__file__).resolve().parent
CAMERA = HERE.parent / "promises/frozen-2/camera"


def lay_out(folder):
    alice, bob = Sensor((64, 64), seed=1), Sensor((64, 64), seed=3)
    shutil.copytree(CAMERA, folder / "camera")
    save(folder / "album/reference.png", alice.flat(0))
    save(folder / "album/public.png", alice.photo(1))
    save(folder / "album/waiting.png", alice.photo(40))
    save(folder / "questioned/copy.png", alice.photo(0))
    save(folder / "questioned/mirrored.png", alice.photo(41)[:, ::-1])
    (folder / "questioned/empty.jpg").touch()
    for name in ("genuine.png", "foreign.png", "forged.png"):
        shutil.copy(HERE.parent / "promises/frozen-1" / name, folder / "questioned")
    np.save(folder / "sibling.npy", np.mean([residual(bob.flat(n)) / 130 for n in range(4)], 0))
    return save(folder.parent / "dropped.png", alice.photo(42))


def main():
    with TemporaryDirectory() as scratch:
        dropped = lay_out(folder := Path(scratch, "case"))
        with Served(folder) as served:
            served.add("photos?camera=0", "album")
            served.add("exhibits", "questioned")
            served.add("siblings", "sibling.npy")
            served.examine()
            served.change("private", "waiting.png")
            served.ask("/upload/exhibits?name=dropped.png", "PUT", dropped.read_bytes())
            served.add("exhibits", "uploads/exhibits")
        (folder / STATE / "lock").unlink(missing_ok=True)
        shutil.copytree(folder, HERE / f"frozen-{FORMAT}", ignore=shutil.ignore_patterns("views"))


if __name__ == "__main__":
    main()
