"""Forge photos with the fingerprint-copy attack, to validate the test, and record how each was made."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint import attack as attacks
from sensorprint._version import __version__
from sensorprint.attack.estimation import Attack, AttackName
from sensorprint.attack.planting import check_quality
from sensorprint.errors import PhotoError, SensorprintError, UsageError
from sensorprint.executor import Executor, Progress, Threads, no_progress
from sensorprint.lab.aim import Aim, AttributionTest, check_aim
from sensorprint.lab.survey import Entry, Inputs, Lazy, commonest_size, gather, survey
from sensorprint.photos import Geometry, Problem, file_sha256, read_photo, write_photo
from sensorprint.photos.write import output_file

NOTICE = "This photo is a forgery, made to validate a forensic test. Its camera fingerprint was planted."


@dataclass(frozen=True)
class Forgery:
    """One forged photo at `path`, or the `error` that kept it from being made.

    `psnr` is in dB, of the saved file against its source, and None if they are equal. `rho` is the
    attribution score, known only when a camera was given. `record` is the JSON file beside the photo.
    """

    source: str
    path: str | None = None
    alpha: float | None = None
    psnr: float | None = None
    rho: float | None = None
    error: str | None = None
    record: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Forging:
    """The forgeries, the photos that were `stolen`, those that could not be used, and junk passed over."""

    results: tuple[Forgery, ...]
    problems: tuple[Problem, ...]
    stolen: tuple[str, ...]
    skipped: tuple[str, ...]


def forge(
    photos: Inputs,
    *,
    stolen: Inputs,
    output: str | os.PathLike[str],
    alpha: float | None = None,
    psnr: float | None = None,
    camera: str | os.PathLike[str] | None = None,
    aim: Aim = "rho",
    attack: Attack | AttackName = "copy",
    launder: bool = False,
    own: Inputs | None = None,
    quality: int | None = None,
    rng: int | np.random.Generator = 0,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Forging:
    """Plant the fingerprint of the `stolen` photos in `photos`, and save each in the folder `output`.

    Photos are files, folders or arrays. Give one of three strengths: `alpha`; `psnr` in dB, before any
    JPEG; or an enrolled `camera`, for the smallest α that is matched after rounding and saving and, unless
    `aim` is "match", also passes the threshold on ρ.

    `launder` first suppresses each photo's own fingerprint: as estimated from `own`, other photos of
    its camera, or else by denoising. Files are PNG, or JPEG of the given `quality`. They hold no metadata,
    and none is overwritten. A photo larger than the victim's frame is cut from the centre.
    """
    attack = Attack(attack) if isinstance(attack, str) else attack
    _check_options(alpha, psnr, camera, aim, quality)
    executor, folder = executor or Threads(), Path(output)
    if os.path.lexists(folder) and not folder.is_dir():
        raise PhotoError(f"{folder}: it is not a folder. Name a folder for the forgeries.")
    geometry, test = _open(camera) if camera is not None else (None, None)
    sources, problems, skipped = gather(photos)
    if not sources:
        raise PhotoError(_nothing("to forge", problems))
    used, pixels = _usable(stolen, "stolen", geometry, test, problems, skipped, executor, progress)
    estimate = attacks.estimate(pixels, attack=attack, rng=rng, executor=executor, progress=progress)
    own_estimate = None
    if own is not None:
        _, own_pixels = _usable(own, "own", None, None, problems, skipped, executor, progress)
        own_estimate = attacks.estimate(own_pixels, executor=executor, progress=progress)
    record = {
        "schema": 1,
        "notice": NOTICE,
        "version": __version__,
        "attack": asdict(attack),
        "seed": None if isinstance(rng, np.random.Generator) else int(rng),
        "laundering": "own fingerprint" if own is not None else "denoising" if launder else None,
        "quality": quality,
        "strength": {"alpha": alpha, "psnr": psnr, "camera": None if camera is None else os.fspath(camera)},
        "aim": None if camera is None else aim,
        "rho_threshold": test and test.threshold,
        "stolen": [{"path": entry.name, "sha256": entry.sha256} for entry in used],
    }
    laundering = launder or own is not None
    forger = _Forger(estimate, geometry, test, aim, alpha, psnr, quality, laundering, own_estimate, record)
    paths = _output_paths([name for name, _ in sources], folder, ".png" if quality is None else ".jpg")
    results = []
    for result in executor.map(forger, zip(sources, paths, strict=True)):
        results.append(result)
        progress("Forging", len(results), len(sources))
    return Forging(tuple(results), tuple(problems), tuple(entry.name for entry in used), tuple(skipped))


def _check_options(
    alpha: float | None, psnr: float | None, camera: object, aim: Aim, quality: int | None
) -> None:
    if sum(value is not None for value in (alpha, psnr, camera)) != 1:
        raise UsageError("Give exactly one of alpha, psnr and camera, to set the strength of the forgery.")
    if alpha is not None and not 0 < alpha < inf:
        raise UsageError(f"The strength alpha must be a number above 0, not {alpha}. The natural one is 1.")
    if psnr is not None and not 0 < psnr < 200:
        raise UsageError(f"A PSNR must be between 0 and 200 dB, not {psnr}. Usual values are 48 to 58.")
    check_aim(aim)
    check_quality(quality)


def _open(camera: str | os.PathLike[str]) -> tuple[Geometry | None, AttributionTest]:
    from sensorprint.camera.store import open_camera

    enrolled = open_camera(camera)
    return enrolled.fingerprint.geometry, AttributionTest(enrolled.fingerprint.values, enrolled.rho_threshold)


def _nothing(purpose: str, problems: Sequence[Problem]) -> str:
    cause = problems[0].message if problems else "Name photo files, or folders that hold some."
    return f"There is no usable photo {purpose}. {cause}"


def _usable(
    inputs: Inputs,
    kind: str,
    geometry: Geometry | None,
    test: AttributionTest | None,
    problems: list[Problem],
    skipped: list[str],
    executor: Executor,
    progress: Progress,
) -> tuple[list[Entry], Lazy]:
    """The photos that fit the frame, and their pixels. The others are added to `problems` and `skipped`."""
    entries, failures, junk = survey(inputs, f"Reading the {kind} photos", executor, progress)
    fitting = []
    if entries:
        width, height = geometry.frame if geometry else commonest_size(entries)
        for entry in entries:
            if entry.size == (width, height):
                fitting.append((entry, 0))
            elif entry.size == (height, width) and geometry and test:
                # Only a known fingerprint can tell which way a photo was turned.
                pixels = entry.pixels()
                scores = {turn: test.rho(geometry.cut(pixels, turn)) for turn in (90, 270)}
                fitting.append((entry, max(scores, key=scores.__getitem__)))
            else:
                sizes = f"it is {entry.size[0]}×{entry.size[1]}, but the frame is {width}×{height}"
                advice = "Give whole frames of one camera, all the same way up."
                failures.append(Problem(entry.name, f"{entry.name}: {sizes}. {advice}"))
    if not fitting:
        raise PhotoError(_nothing(f"among the {kind} ones", failures))
    problems += failures
    skipped += junk
    return [entry for entry, _ in fitting], Lazy(_upright, tuple(fitting))


def _upright(key: tuple[Entry, int]) -> np.ndarray:
    return np.rot90(key[0].pixels(), key[1] // 90)


def _output_paths(names: Sequence[str], folder: Path, suffix: str) -> list[Path]:
    """One path for each source. Sources of one name, from different folders, are numbered."""
    taken: set[str] = set()
    paths = []
    for name in names:
        stem, number = Path(name).stem, 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{Path(name).stem}-{number}"
        taken.add(stem.casefold())
        paths.append(folder.absolute() / f"{stem}{suffix}")
    return paths


@dataclass(frozen=True, eq=False)
class _Forger:
    estimate: np.ndarray
    geometry: Geometry | None
    test: AttributionTest | None
    aim: Aim
    alpha: float | None
    psnr: float | None
    quality: int | None
    launder: bool
    own: np.ndarray | None
    record: dict[str, Any]

    def __call__(self, job: tuple[tuple[str, Path | np.ndarray], Path]) -> Forgery:
        (name, source), path = job
        try:
            return self._forge(name, source, path)
        except SensorprintError as error:
            return Forgery(name, error=str(error) if name in str(error) else f"{name}: {error}")

    def _forge(self, name: str, source: Path | np.ndarray, path: Path) -> Forgery:
        record_path = path.with_name(f"{path.name}.json")
        for taken in filter(os.path.lexists, (path, record_path)):
            raise PhotoError(f"{taken} exists, and is never overwritten. Choose another folder.")
        photo = read_photo(source)
        turn, (x, y, width, height) = self._fit(photo.pixels)
        cut = np.s_[y : y + height, x : x + width]
        original = photo.pixels[cut]
        base = self._laundered(photo.pixels)[cut] if self.launder else original
        estimate = np.ascontiguousarray(np.rot90(self.estimate, -turn // 90, axes=(1, 2)))
        alpha = self._strength(base, estimate, turn)
        forged = attacks.plant(base, estimate, alpha)
        as_read = attacks.saved(forged, self.quality)
        decibels = attacks.psnr(original, as_read)
        psnr = decibels if decibels < inf else None
        rho = self.test.rho(self._region(as_read, turn)) if self.test else None
        notes = []
        if original.shape != photo.pixels.shape:
            notes.append(f"It was cut from the centre to the victim's frame of {width}×{height}.")
        if alpha == 0:
            notes.append("It passes attribution as it is, so nothing was planted.")
        elif psnr is None:
            notes.append("Rounding erased all that was planted. Give a larger alpha.")
        write_photo(path, forged, quality=self.quality)
        record = {
            "path": path.name,
            "sha256": file_sha256(path),
            "source": {"path": name, "sha256": photo.sha256, "region": [x, y, width, height], "turn": turn},
            **{"alpha": alpha, "psnr": psnr, "rho": rho, "notes": notes},
        }
        try:
            with output_file(record_path, replace=False) as file:
                file.write(json.dumps(record | self.record, indent=1, default=float).encode() + b"\n")
        except BaseException:
            # A forgery must never stand without the record that says it is one.
            path.unlink()
            raise
        return Forgery(name, str(path), alpha, psnr, rho, None, str(record_path), tuple(notes))

    def _fit(self, pixels: np.ndarray) -> tuple[int, tuple[int, int, int, int]]:
        """The turn of the victim's frame that fits in the photo, and the region that it covers."""
        (rows, columns), (height, width) = pixels.shape[:2], self.estimate.shape[1:]
        for turn, size in ((0, (width, height)), (90, (height, width))):
            if size[0] <= columns and size[1] <= rows:
                return turn, Geometry.choose((columns, rows), size).region
        raise PhotoError(
            f"it is {columns}×{rows}, which does not cover the victim's frame of {width}×{height}. "
            "Give a photo at least that large."
        )

    def _laundered(self, pixels: np.ndarray) -> np.ndarray:
        laundered = attacks.launder(pixels, self.own)
        return np.rint(laundered * 257).astype(np.uint16) if pixels.dtype == np.uint16 else laundered

    def _region(self, pixels: np.ndarray, turn: int) -> np.ndarray:
        return self.geometry.cut(pixels, turn) if self.geometry else pixels

    def _strength(self, base: np.ndarray, estimate: np.ndarray, turn: int) -> float:
        if self.psnr is not None:
            return attacks.alpha_for_psnr(base, estimate, self.psnr)
        if (test := self.test) is None:
            return float(self.alpha or 0)

        def margin(forged: np.ndarray) -> float:
            return test.margin(self._region(forged, turn), self.aim)

        found = attacks.smallest_alpha(base, estimate, margin, 1.0, quality=self.quality)
        if found is None:
            raise PhotoError(
                "no strength makes it pass attribution. Give more stolen photos, all from that camera."
            )
        return found.alpha
