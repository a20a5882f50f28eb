"""Make the frozen camera of this format version: `python -m tests.promises.make_frozen`.

The photos are simulated. Every later release must open this folder, so once its format version is released
it is never made again. The photos to examine and the fingerprint files are those of `frozen-1`.
"""

import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from sensorprint import enroll
from sensorprint.store.index import FORMAT_VERSION
from sensorprint.store.layout import LOCK
from tests.case import Sensor, save


def main():
    folder = Path(__file__).resolve().parent / f"frozen-{FORMAT_VERSION}"
    shutil.rmtree(folder, ignore_errors=True)
    alice = Sensor((64, 64), seed=1)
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
        # This one is kept as its file, and not as pixels.
        save(Path("public/copy.jpg"), alice.photo(20), quality=90)
        enroll(folder / "camera", reference="reference", private="private", public="public")
    (folder / "camera" / LOCK).unlink(missing_ok=True)


if __name__ == "__main__":
    main()
