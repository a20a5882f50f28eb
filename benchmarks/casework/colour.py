"""Dark forgeries, where much of the camera's noise lies in its colour; beside the earlier version."""

import json

import numpy as np

import sensorprint
from benchmarks.casework.sets import Sets, share, table, written
from sensorprint import attack

SIZE, PFA = (640, 448), 0.03
COUNTS = {"reference": 20, "private": 60, "public": 300}
# Two thirds of what the channels do not share lies in chroma: 40%, and the simulator's usual 13%.
CAMERAS = {"40% in chroma": (0.4, (1.9,)), "13% in chroma": (0.8, (1.9,))}


def dark(sets: Sets) -> str:
    """A simulated camera's 300 public photos are all stolen, and planted in real photos of `caliterra`."""
    rows, canvases = list[list[object]](), sets.centres("caliterra", SIZE)[:54]
    for name, (shared, alphas) in CAMERAS.items():
        camera, folder = (
            sensorprint.SimulatedCamera(SIZE[::-1], seed=1, shared=shared),
            sets.work / f"dark-{shared}",
        )
        order = np.random.default_rng(0).permutation(COUNTS["private"] + COUNTS["public"]).tolist()
        photos = {
            "reference": [*map(camera.flat, range(COUNTS["reference"]))],
            "private": [*map(camera.photo, order[: COUNTS["private"]])],
            "public": [*map(camera.photo, order[COUNTS["private"] :])],
        }
        roles = {
            role: folder / role if (folder / "theirs").exists() else written(folder / role, some)
            for role, some in photos.items()
        }
        sensorprint.enroll(folder / "ours", **roles)
        sets.run_earlier(
            "enroll",
            folder / "theirs",
            *(word for role, path in roles.items() for word in (f"--{role}", path)),
        )
        estimate = attack.estimate(photos["public"])
        for alpha in alphas:
            row: list[object] = [name, alpha]
            for quality in (None, 90):
                forged = [attack.saved(attack.plant(each, estimate, alpha), quality) for each in canvases]
                path = written(folder / "forged", forged)
                ours = sensorprint.examine(folder / "ours", path, pfa=PFA, search=False).results
                theirs = json.loads(
                    sets.run_earlier(
                        "examine", folder / "theirs", path, "--pfa", PFA, "--no-search", "--json"
                    )
                )
                row.append(share([each["verdict"] == "forged" for each in theirs["results"]]))
                row.append(share([each.verdict == "forged" for each in ours]))
                row.append(sum(bool(each.pooled and each.pooled.p_value <= PFA) for each in ours))
            rows.append(row)
    columns = ["`forged` by 0.1.0", "`forged`", f"p ≤ {PFA}"]
    return table(
        [
            "camera's noise",
            "α",
            *(f"{saving}: {each}" for saving in ("lossless", "JPEG 90") for each in columns),
        ],
        rows,
    )
