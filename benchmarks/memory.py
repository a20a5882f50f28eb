"""The peak memory of every command, on photos of 50 megapixels."""

from collections.abc import Iterator

from benchmarks.bench import Bench, Row, gigabytes
from sensorprint import SimulatedCamera, read_photo
from sensorprint.photos import write_photo
from sensorprint.store.cache import VARIABLE


def memory(bench: Bench) -> Iterator[Row]:
    shape = bench.pick((6120, 8160), (384, 512))
    roles, out = bench.simulated(shape, 4, 8, 6, 4), bench.scratch / "memory"
    genuine, (foreign, cropped) = (
        roles["genuine"],
        (bench.work / f"{name}-{shape[1]}.jpg" for name in ("foreign", "cropped")),
    )
    if not cropped.exists():
        write_photo(foreign, SimulatedCamera(shape, seed=2).photo(0))
        write_photo(cropped, read_photo(genuine[0]).pixels[shape[0] // 10 :, shape[1] // 10 :])
    with bench.enrolled(roles) as (camera, enrolment):
        aimed = ["--camera", camera, "--stolen", *roles["public"]]
        calls = {
            "examine": (
                camera,
                *genuine,
                foreign,
                cropped,
                "--maps",
                out / "maps",
                "--report",
                out / "report.html",
            ),
            "fingerprint": (*roles["reference"], "-o", out / "fingerprint.npz"),
            "match": (*genuine[:2], foreign, cropped, "--against", camera, "--search"),
            "group": (*genuine, foreign),
            "forge": (foreign, genuine[0], *aimed, "-o", out / "forged"),
            "forge, laundered": (
                foreign,
                *aimed,
                "--launder",
                "--attack",
                "low-variance",
                "-o",
                out / "laundered",
            ),
            "forge, by its own": (foreign, *aimed, "--own", *genuine[:2], "--quality", 95, "-o", out / "own"),
            "info": (camera, "--verify"),
        }
        peaks = {"enroll": enrolment.memory}
        peaks |= {
            name: bench.run(name.split(",")[0], *call, **{VARIABLE: str(out / "cache")}).memory
            for name, call in calls.items()
        }
    each = ", ".join(f"{name} {peak / 1e9:.2f}" for name, peak in peaks.items())
    yield Row(
        f"Peak memory, photos of {shape[1]}×{shape[0]} (simulated)", gigabytes(max(peaks.values())), each
    )
