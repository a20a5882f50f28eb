"""Make the frozen camera and fingerprint files: `python -m tests.promises.make_frozen`.

The photos are simulated. Every later release must open this folder, so once its format version is released
it is never made again.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from sensorprint import attack, fingerprint, write_fingerprint
from sensorprint.camera import enroll
from sensorprint.store.index import FORMAT_VERSION
from sensorprint.store.layout import LOCK
from tests.case import Sensor, save


def main():
    folder = Path(__file__).resolve().parent / f"frozen-{FORMAT_VERSION}"
    shutil.rmtree(folder, ignore_errors=True)
    alice, eve = (Sensor((64, 64), seed) for seed in (1, 2))
    photos = {
        "reference": [alice.flat(number) for number in range(3)],
        "private": [alice.photo(2 * number) for number in range(8)],
        "public": [alice.photo(2 * number + 1) for number in range(10)],
    }
    # Relative paths keep the names of this machine's folders out of the index.
    with TemporaryDirectory() as scratch, chdir(scratch):
        for role, arrays in photos.items():
            for number, pixels in enumerate(arrays):
                save(Path(role, f"{number}.png"), pixels)
        enroll(folder / "camera", reference="reference", private="private", public="public")
    (folder / "camera" / LOCK).unlink(missing_ok=True)
    for suffix in ("npz", "mat", "npy"):
        write_fingerprint(folder / f"fingerprint.{suffix}", fingerprint(photos["reference"]).fingerprint)
    save(folder / "genuine.png", alice.photo(16))
    save(folder / "foreign.png", eve.photo(0))
    save(folder / "forged.png", attack.plant(eve.photo(1), attack.estimate(photos["public"][:1]), 1.0))
    save(folder / "more.png", alice.photo(18))


if __name__ == "__main__":
    main()
