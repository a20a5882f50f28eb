"""`forge`: plant a fingerprint in photos, to validate the test, and record how each forgery was made."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint import attack as attacks
from sensorprint._version import __version__, method_digest
from sensorprint.attack.estimation import Attack, AttackName
from sensorprint.attack.forger import Aim, AttributionTest, Forger
from sensorprint.camera.camera import Camera
from sensorprint.enrolment.derived import open_current
from sensorprint.errors import PhotoError, SensorprintError, UsageError, naming
from sensorprint.examination.targets import Target
from sensorprint.geometry.placement import Box, Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.locate.recognition import Cuts
from sensorprint.method import METHOD
from sensorprint.photos import Problem, file_sha256, write_photo
from sensorprint.photos.inputs import Input, Inputs, Photos, gather, problem
from sensorprint.photos.survey import Lazy, Surveyed, commonest_size, survey
from sensorprint.photos.write import check_name, distinct_stems, output_file
from sensorprint.report.sentences.notes import forgery_notes
from sensorprint.results.forgeries import Forgery, Forging
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.runtime.memory import is_large, make_room, parked
from sensorprint.store.cache import caching

NOTICE = "This photo is a forgery, made to validate a forensic test. Its camera fingerprint was planted."
# It becomes the name of a file.
_ARRAY_NAME = "array-{}"
_Estimated = tuple[list[Surveyed], np.ndarray]


@caching()
def forge(
    photos: Photos,
    *,
    stolen: Photos,
    output: str | os.PathLike[str],
    alpha: float | None = None,
    psnr: float | None = None,
    camera: str | os.PathLike[str] | None = None,
    aim: Aim = "rho",
    attack: Attack | AttackName = "copy",
    launder: bool = False,
    own: Photos | None = None,
    quality: int | None = None,
    rng: int | np.random.Generator = 0,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Forging:
    """Plant the fingerprint of the `stolen` photos in `photos`, and save each in the folder `output`.

    Photos are files, folders or arrays. Give one of three strengths: `alpha`; `psnr` in dB, before any
    JPEG; or an enrolled `camera`, for the smallest α that fulfils the `aim` after rounding and saving:
    "match", to be matched; "paper", to pass the threshold on ρ; or "rho", to do both.

    `launder` first suppresses each photo's own fingerprint: as estimated from `own`, other photos of
    its camera, or else by denoising. Files are PNG, or JPEG of the given `quality`. They hold no metadata,
    and none is overwritten. A photo larger than the victim's frame is cut from the centre.
    """
    if sum(value is not None for value in (alpha, psnr, camera)) != 1:
        raise UsageError("Give exactly one of alpha, psnr and camera, to set the strength of the forgery.")
    attack = Attack(attack) if isinstance(attack, str) else attack
    forger = Forger(
        attack, launder=launder or own is not None, quality=quality, aim=aim, alpha=alpha, psnr=psnr
    )
    work, folder = Work.of(executor, progress), Path(output)
    check_name(folder)
    if os.path.lexists(folder) and not folder.is_dir():
        raise PhotoError(f"{folder}: it is not a folder. Name a folder for the forgeries.")
    victim = None if camera is None else open_current(camera, METHOD, work)
    test = None
    if victim is not None:
        test = _SparingTest(victim.fingerprint.values, victim.support.rho_threshold, victim.geometry.region)
    large_victim = victim is not None and is_large(victim.geometry.shape)
    work = work.sized_for(victim.geometry.shape) if victim else work
    inputs = gather(photos, array_name=_ARRAY_NAME)
    problems, skipped = inputs.problems, list(inputs.skipped)
    if not inputs.photos:
        raise PhotoError(_nothing("to forge", problems))

    def estimated(given: Photos, kind: str, frame: Camera | None, **options: Any) -> _Estimated:
        found = gather(given, array_name=_ARRAY_NAME)
        fitting, failures = _fitting(found, kind, frame, work)
        problems.extend(failures)
        skipped.extend(found.skipped)
        run = partial(work.map, "Estimating the forger's fingerprint")
        return list(fitting), attacks.estimate(Lazy(_upright, tuple(fitting.items())), run=run, **options)

    used, estimate = estimated(stolen, "stolen", victim, attack=attack, rng=rng)
    estimate = _compact(estimate) if forger.launder or large_victim else estimate
    own_estimate = None if own is None else _compact(estimated(own, "own", None)[1])
    record = {
        "schema": 1,
        "notice": NOTICE,
        "version": __version__,
        "method_digest": method_digest(),
        "attack": asdict(attack),
        "seed": None if isinstance(rng, np.random.Generator) else int(rng),
        "laundering": "own fingerprint" if own is not None else "denoising" if launder else None,
        "quality": quality,
        "strength": {"alpha": alpha, "psnr": psnr, "camera": None if camera is None else os.fspath(camera)},
        "aim": None if camera is None else aim,
        "rho_threshold": test and test.threshold,
        "stolen": [{"path": entry.name, "sha256": entry.sha256} for entry in used],
    }
    stems, suffix = distinct_stems(photo.name for photo in inputs.photos), "png" if quality is None else "jpg"
    paths = [folder.absolute() / f"{stem}.{suffix}" for stem in stems]
    job = _Job(forger, estimate, own_estimate, test, record)
    work = work.sized_for(estimate[0].shape)
    results = tuple(work.map("Forging", job, list(zip(inputs.photos, paths, strict=True))))
    return Forging(results, tuple(problems), tuple(photo.name for photo in used), tuple(skipped))


class _SparingTest(AttributionTest):
    """Before it scores a large photo, this test gives back the memory that the planting took."""

    def cut(self, pixels: np.ndarray) -> np.ndarray:
        make_room(pixels.shape)
        return super().cut(pixels)


def _compact(estimate: np.ndarray) -> np.ndarray:
    """Park a large estimate in half precision, which is far finer than its noise, to make room."""
    if not is_large(estimate[0].shape):
        return estimate
    most = np.finfo(np.float16).max
    return parked(estimate.clip(-most, most, out=estimate).astype(np.float16))


def _nothing(purpose: str, problems: Sequence[Problem]) -> str:
    cause = problems[0].message if problems else "Name photo files, or folders that hold some."
    return f"There is no usable photo {purpose}. {cause}"


def _fitting(
    inputs: Inputs, kind: str, victim: Camera | None, work: Work
) -> tuple[dict[Surveyed, Placement], list[Problem]]:
    """The photos that fit the victim's frame, or else the commonest, with how they lie; and the others."""
    readable, failures = survey(inputs, f"Reading the {kind} photos", work)
    width, height = victim.geometry.frame if victim else commonest_size(readable) if readable else (0, 0)
    fitting = {}
    for each in readable:
        if each.size == (width, height):
            fitting[each] = Placement()
        elif each.size == (height, width) and victim:
            # Only a known fingerprint can tell which way a photo was turned.
            cuts = Cuts(each.photo.read().pixels, victim.method.denoiser)
            fitting[each] = Target.of(victim).recogniser(victim.method).recognise(cuts, warps=False).placement
        else:
            sizes = f"it is {each.size[0]}×{each.size[1]}, but the frame is {width}×{height}"
            remedy = "Give whole frames of one camera, all the same way up."
            failures.append(problem(each.name, f"{sizes}. {remedy}"))
    if not fitting:
        raise PhotoError(_nothing(f"among the {kind} ones", failures))
    return fitting, failures


def _upright(key: tuple[Surveyed, Placement]) -> np.ndarray:
    return key[1].upright(key[0].photo.read().pixels)


@dataclass(frozen=True, eq=False)
class _Job:
    """A job forges one photo and writes it, with its record."""

    forger: Forger
    estimate: np.ndarray = field(repr=False)
    own: np.ndarray | None = field(repr=False)
    test: AttributionTest | None
    record: dict[str, Any]

    def __call__(self, job: tuple[Input, Path]) -> Forgery:
        source, path = job
        try:
            return self._forge(source, path)
        except SensorprintError as error:
            return Forgery(source.name, error=naming(source.name, error))

    def _forge(self, source: Input, path: Path) -> Forgery:
        record_path = path.with_name(f"{path.name}.json")
        for taken in filter(os.path.lexists, (path, record_path)):
            raise PhotoError(f"{taken} exists, and is never overwritten. Choose another folder.")
        photo = source.read()
        placement, region = self._fit(photo.pixels)
        x, y, width, height = region
        cut = np.s_[y : y + height, x : x + width]
        original, prepared = photo.pixels[cut], self.forger.prepared(photo.pixels, self.own)
        make_room(prepared.shape)
        prepared = (parked(prepared) if self.forger.launder and is_large(prepared.shape) else prepared)[cut]
        estimate = np.moveaxis(placement.as_stored(np.moveaxis(self.estimate, 0, 2)), 2, 0)
        test = self.test and replace(self.test, placement=placement)
        planted = self.forger.forge_one(prepared, estimate, test)
        if planted is None:
            raise PhotoError(
                "no strength makes it pass attribution. Give more stolen photos, all from that camera."
            )
        alpha, decibels = planted.alpha, attacks.psnr(original, planted.pixels)
        psnr, rho = decibels if decibels < inf else None, test.rho(planted.pixels) if test else None
        notes = list(
            forgery_notes((width, height) if original.shape != photo.pixels.shape else None, alpha, psnr)
        )
        del planted
        write_photo(path, attacks.plant(prepared, estimate, alpha), quality=self.forger.quality)
        origin = {"path": source.name, "sha256": photo.sha256, "region": region, "turn": placement.turn}
        record: dict[str, Any] = {"path": path.name, "sha256": file_sha256(path), "source": origin}
        record |= {"alpha": alpha, "psnr": psnr, "rho": rho, "notes": notes}
        try:
            with output_file(record_path, replace=False) as file:
                file.write(json.dumps(record | self.record, indent=1, default=float).encode() + b"\n")
        except BaseException:
            # A forgery must never stand without the record that says it is one.
            path.unlink()
            raise
        return Forgery(source.name, str(path), alpha, psnr, rho, record=str(record_path), notes=tuple(notes))

    def _fit(self, pixels: np.ndarray) -> tuple[Placement, Box]:
        """How the forgery will lie on the victim's sensor, and the part of the photo that it is cut from."""
        (columns, rows), frame = size_of(pixels), size_of(self.estimate[0])
        for placement in (Placement(0), Placement(90)):
            width, height = placement.turned(frame)
            if width <= columns and height <= rows:
                return placement, Geometry.choose((columns, rows), (width, height)).region
        raise PhotoError(
            f"it is {columns}×{rows}, which does not cover the victim's frame of {frame[0]}×{frame[1]}. "
            "Give a photo at least that large."
        )
