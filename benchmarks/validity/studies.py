"""Each study takes one camera, and gives rows of a table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

import sensorprint
from benchmarks.validity.cases import CENTRE, QUALITY, Case, Library
from benchmarks.validity.overlays import GRAINS, MARKS, WATERMARKS
from benchmarks.validity.recipes import Recipe
from sensorprint import attack
from sensorprint.geometry.placement import Size
from sensorprint.lab.sources import Cast, Split

SMALL, LARGE = (512, 384), (1024, 768)
STATED = (0.05, 0.01)
ON_EVERY_PHOTO = MARKS | WATERMARKS | GRAINS


class Outcome(NamedTuple):
    """The verdicts that a recipe got on one camera."""

    recipe: str
    camera: str
    verdicts: Counter[str]


def size_for(camera: str) -> Size:
    """`seneca` has the fingerprint and the photos for a smaller region than a phone."""
    return SMALL if camera == "seneca" else LARGE


def cast_for(library: Library, camera: str) -> Cast:
    """The photos that the recipes start from."""
    return library.cast(camera, size_for(camera), "random" if camera == "seneca" else "time")


def outcomes(cast: Cast, recipes: Sequence[Recipe]) -> list[Outcome]:
    """Recipes that follow each other with one marking share an enrolment."""
    found = []
    for marking, some in groupby(recipes, lambda recipe: recipe.marking):
        case = Case(marking(cast) if marking else cast)
        for recipe in some:
            verdicts = Counter(result.verdict for result in case.examine(recipe.questioned(case, cast)))
            found.append(Outcome(recipe.name, cast.name, verdicts))
    return found


class Stamped(NamedTuple):
    """Two cameras whose photos all have one overlay: who matches the first, and how `group` sorts them."""

    overlay: str
    camera: str
    own_matched: int
    own: int
    foreign_matched: int
    foreign: int
    mixed_groups: int
    told: bool


def stamped(cast: Cast, name: str) -> Stamped:
    """Through `fingerprint`, `match` and `group`."""
    reference, own, foreign = (
        [attack.saved(ON_EVERY_PHOTO[name](pixels), QUALITY) for pixels in photos]
        for photos in (cast.reference, cast.genuine[:6], cast.foreign)
    )
    try:
        made = sensorprint.fingerprint(reference, crop="full")
        notes, matched = (
            made.notes,
            [each.matched for each in sensorprint.match([*own, *foreign], made).results],
        )
    except sensorprint.PhotoError as refusal:
        notes, matched = (str(refusal),), []
    groups = [each.group for each in sensorprint.group([*foreign, *own, *reference]).results]
    mixed = set(groups[: len(foreign)]) & set(groups[len(foreign) :]) - {None}
    counts = sum(matched[: len(own)]), len(own), sum(matched[len(own) :]), len(foreign)
    return Stamped(name, cast.name, *counts, len(mixed), any("overlay" in note for note in notes))


class Clean(NamedTuple):
    """One enrolment of unchanged photos: the genuine ones' p-values, and the verdicts of those that match."""

    camera: str
    p_values: np.ndarray
    verdicts: Counter[str]


def clean(library: Library, camera: str, size: Size, split: Split, seed: int) -> Clean:
    """The seed also chooses a part of the photos."""
    corners = list(
        product(*(range(0, whole - side + 1, side) for whole, side in zip(CENTRE, size, strict=True)))
    )
    case = Case(library.cast(camera, size, split, seed, corners[7 * seed % len(corners)]))
    results = case.examine(case.cast.genuine)
    matching = (each for each in results if each.attribution and each.attribution.matched)
    p_values = np.array([each.pooled.p_value if each.pooled else 1.0 for each in results])
    return Clean(camera, p_values, Counter(each.verdict for each in matching))


class Shares(NamedTuple):
    """The planted shares of forgeries at α 1 from 4, half and all of the public photos."""

    camera: str
    lossless: list[float]
    compressed: list[float]


def shares(library: Library, camera: str) -> Shares:
    """With roles at random, so that the controls show the fingerprint that the forger takes."""
    case = Case(replace(library.cast(camera, CENTRE, "random"), genuine=[]))
    public, found = case.cast.public, []
    estimates = list(attack.estimates(public, [4, len(public) // 2, len(public)]))
    planted = [attack.plant(pixels, estimates[n % 3], 1.0) for n, pixels in enumerate(case.cast.foreign)]
    for quality in (None, 90):
        results = case.examine(attack.saved(pixels, quality) for pixels in planted)
        found.append([each.planted_share.estimate for each in results if each.planted_share])
    return Shares(camera, *found)
