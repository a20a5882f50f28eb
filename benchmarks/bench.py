"""What the parts share: photos, clocks, whole processes and the rows of the table."""

import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

import sensorprint
from benchmarks.host import undisturbed
from benchmarks.peers import Peers
from sensorprint import SimulatedCamera
from sensorprint.method import METHOD
from sensorprint.noise.denoising import Filtered
from sensorprint.noise.fingerprint import FingerprintSums
from sensorprint.photos import write_photo
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import Threads, core_count

Value = TypeVar("Value")
Folders = dict[str, list[Path]]

CORES = min(2, core_count())
"""Whole commands get two cores, so that figures from larger machines can be compared."""


@dataclass(frozen=True)
class Row:
    """One line of the table. The `floor` is work that no method can avoid."""

    what: str
    ours: str
    beside: str = ""
    floor: str = ""

    def __str__(self) -> str:
        return f"| {self.what} | {self.ours} | {self.beside} | {self.floor} |"


def against(ours: float, name: str, theirs: float) -> str:
    """Another time, and how ours compares."""
    if min(ours, theirs) <= 0:
        return f"{name} {seconds(theirs)}"
    ratio = max(theirs / ours, ours / theirs)
    figure = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.2f}" if ratio < 3 else f"{ratio:.1f}"
    return f"{name} {seconds(theirs)}: **{figure}× as {'fast' if ours <= theirs else 'long'}**"


def middle(pairs: Sequence[tuple[float, float]]) -> tuple[float, float, str]:
    """Of pairs of times that took turns: the one with the median ratio, and the ratios' range in words."""
    ordered = sorted(pairs, key=lambda pair: pair[0] / pair[1])
    one, other = ordered[len(ordered) // 2]
    # The same way up as `against` gives the median.
    ratios = [first / second if one >= other else second / first for first, second in ordered]
    return one, other, f" ({min(ratios):.2f} to {max(ratios):.2f})"


def compared(what: str, ours: float, name: str, theirs: float) -> Row:
    return Row(what, seconds(ours), against(ours, name, theirs))


def gigabytes(count: float) -> str:
    return f"{count / 1e9:.2f} GB"


def seconds(value: float) -> str:
    # A difference of two runs can come out below zero.
    if value <= 0:
        return "too short to measure"
    return (
        f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s" if value < 100 else f"{value:,.0f} s"
    )


@dataclass(frozen=True)
class Run:
    """A finished process: seconds on the clock and on the processors, peak resident bytes, and its output."""

    wall: float
    processor: float
    memory: int
    out: str
    err: str

    def verdicts(self) -> str:
        counts = Counter(result["verdict"] for result in json.loads(self.out)["results"])
        return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


@dataclass(frozen=True)
class Bench:
    """One run's settings. Simulated photos stay in `work`; cameras go to `scratch` and are deleted.

    `phone` is a folder of one phone's originals. `earlier` is a checkout of another version to compare with.
    Commands run from `source`, if it is set.
    """

    peers: Peers
    real: Path | None
    work: Path
    scratch: Path
    quick: bool
    phone: Path | None = None
    earlier: Path | None = None
    source: Path | None = None

    def pick(self, full: Value, quick: Value) -> Value:
        return quick if self.quick else full

    @property
    def rounds(self) -> int:
        """How often two sides take turns, so that a slow spell of the machine falls on both."""
        return self.pick(3, 1)

    @property
    def label(self) -> str:
        return "real" if self.real else "simulated"

    @cached_property
    def before(self) -> "Bench | None":
        """The same, for the earlier version."""
        if self.earlier is None:
            return None
        (self.scratch / "earlier").mkdir()
        other = replace(self, source=self.earlier / "src", scratch=self.scratch / "earlier")
        other.compile()
        return other

    def photos(self) -> Folders:
        """The real photos, or as many simulated ones as seneca has, of the same size."""
        if self.real is None:
            return self.simulated(*self.pick(((1024, 1536), 30, 40, 70, 26), ((128, 128), 10, 20, 20, 4)))
        return {role: sorted((self.real / role).iterdir()) for role in (*ROLES, "genuine")}

    def simulated(self, shape: tuple[int, int], *counts: int) -> Folders:
        """JPEGs of one simulated camera of H×W: so many reference, private, public and genuine photos."""
        camera, folder = SimulatedCamera(shape, seed=1), self.work / f"{shape[1]}x{shape[0]}"

        def shoot(job: tuple[int, int]) -> Path:
            role, number = job
            path = folder / f"{role}-{number:05}.jpg"
            if not path.exists():
                # The roles take turns, so that they come from the same period.
                write_photo(path, camera.photo(3 * number + role - 1) if role else camera.flat(number))
            return path

        return {
            name: list(Threads().map(shoot, [(role, number) for number in range(counts[role])]))
            for role, name in enumerate((*ROLES, "genuine"))
        }

    def run(self, *arguments: object, cores: int = CORES, **environment: str) -> Run:
        """One whole `sensorprint` process."""
        return self.python("-m", "sensorprint", *arguments, cores=cores, **environment)

    def python(self, *arguments: object, cores: int = CORES, **environment: str) -> Run:
        report = self.scratch / "usage.json"
        launch = [sys.executable, "-S", Path(__file__).with_name("launch.py"), report, cores]
        command = [str(word) for word in (*launch, sys.executable, *arguments)]
        # As after an ordinary `pip install`, Python may keep its bytecode.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
        if self.source:
            environment["PYTHONPATH"] = str(self.source.absolute())
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        if done.returncode:
            raise SystemExit(f"{arguments[:3]} failed:\n{done.stderr}{done.stdout[-2000:]}")
        wall, processor, memory = json.loads(report.read_text())
        return Run(wall, processor, memory, done.stdout, done.stderr)

    def median_run(self, repeats: int, *arguments: object) -> Run:
        runs = [undisturbed(partial(self.run, *arguments), CORES) for _ in range(self.pick(repeats, 1))]
        return sorted(runs, key=lambda run: run.wall)[len(runs) // 2]

    @contextmanager
    def enrolled(
        self, roles: Folders, *options: str, cores: int = CORES, alone: bool = False
    ) -> Iterator[tuple[Path, Run]]:
        """A new camera and the process that enrolled it. One that is timed `alone` must be `undisturbed`."""
        camera, links = self.scratch / "camera", self.scratch / "links"

        def afresh() -> Run:
            shutil.rmtree(camera, ignore_errors=True)
            os.sync()  # Earlier writes must not be charged to this run.
            folders = [word for role in ROLES for word in (f"--{role}", links / role)]
            return self.run("enroll", camera, *options, *folders, cores=cores)

        try:
            for role in ROLES:
                (links / role).mkdir(parents=True)
                for path in roles[role]:
                    (links / role / path.name).symlink_to(path.absolute())
            yield camera, undisturbed(afresh, cores) if alone else afresh()
        finally:
            for folder in (camera, links):
                shutil.rmtree(folder, ignore_errors=True)

    def compile(self) -> None:
        """Fill the caches of kernels and bytecode, so that no row includes that."""
        roles = self.simulated((128, 128), 10, 20, 20, 1)
        with self.enrolled(roles) as (camera, _):
            self.run("examine", camera, *roles["genuine"])
            self.run("fingerprint", *roles["reference"], "-o", self.scratch / "fingerprint.npy")
            if self.source is None:
                other = self.simulated((128, 160), 0, 0, 0, 1)["genuine"]
                self.run("examine", camera, *roles["genuine"], *other, "--maps", self.scratch / "maps")


def enrolled_photos(roles: Folders) -> list[Path]:
    return [path for role in ROLES for path in roles[role]]


def plain_fingerprint(photos: Iterable[np.ndarray]) -> np.ndarray:
    """The paper's eq. 1 and its clean-up, with no pattern taken out."""
    sums = FingerprintSums()
    for pixels in photos:
        sums.add_photo(Filtered.of(pixels, METHOD.denoiser))
    return sums.cleaned()


def evenly(items: Sequence[Value], count: int) -> list[Value]:
    """`count` of the items, spread over all of them."""
    return [items[place * len(items) // count] for place in range(count)]


def timed(
    work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The median of the seconds that `work` takes."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)


@contextmanager
def pinned(cores: int) -> Iterator[None]:
    """Keep this thread, and the processes that it starts, on so many cores, with no BLAS threads."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        with threadpool_limits(1):
            yield
    finally:
        os.sched_setaffinity(0, allowed)


def source_commit() -> str:
    """The last commit that changed the source which is measured."""
    command = ["git", "log", "-1", "--format=%h", "--", "."]
    return subprocess.check_output(command, cwd=Path(sensorprint.__file__).parent, text=True).strip()


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba", "PyWavelets"))
    return (
        f"{next(models, platform.machine())}, {CORES} of {core_count()} cores, {memory:.0f} GiB; "
        f"Python {platform.python_version()}, {libraries}; commit {source_commit()}"
    )
