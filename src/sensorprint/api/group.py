"""`group`: sort unlabelled photos by sensor."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np

from sensorprint.api.results import Grouped, Grouping
from sensorprint.attribution.scores import unusable
from sensorprint.detect.content.pieces import PixelsOf
from sensorprint.detect.content.scenes import scene_pairs
from sensorprint.errors import PhotoError, SensorprintError, naming
from sensorprint.grouping.merging import merge
from sensorprint.grouping.overlays import cleared, dissolved, grainy
from sensorprint.grouping.pairs import turned_scores
from sensorprint.grouping.tokens import Token, laid_middle
from sensorprint.grouping.warped import join_warped
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input, Photos, gather_some
from sensorprint.runtime.executor import Executor, Progress, Work, no_progress
from sensorprint.store.folder import Folder
from sensorprint.store.scratch import scratch_folder
from sensorprint.store.shelf import Shelf

_MOST_SHOWN = 400
# A stamp lies elsewhere on photos that were taken upright, so a second look may find a second overlay.
_ROUNDS = 3


def group(
    photos: Photos,
    *,
    thumbnails: bool = False,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Grouping:
    """Sort photos by the sensor that took them, from their pixels alone. A doubtful photo stays alone.

    `photos` are paths, folders or arrays, alone or in a sequence; the results come in that order. A file
    that cannot be used gets an `error`. `thumbnails` keeps a small JPEG of each photo, for the report.
    The temporary folder needs room for up to 1 MB a photo, and a cluster's workers must share it.
    """
    work, inputs = Work.of(executor, progress), gather_some(photos)
    with scratch_folder() as scratch:
        shelf = Folder(scratch)
        shelf.begin()
        if not all(work.executor.map(Path.is_dir, [shelf.root] * 2)):
            raise SensorprintError(
                f"The workers cannot see the temporary folder {scratch}. Set TMPDIR to one that they share."
            )
        read = list(work.map("Reading photos", partial(_read, shelf, thumbnails), inputs.found))
        results = [result for result, _ in read]
        # By content, so that the groups depend neither on the photos' order nor on their names.
        order = sorted(range(len(read)), key=lambda index: results[index].sha256 or "")
        tokens = {index: token for index in order if (token := read[index][1])}
        groups, shown, similarity, overlaid = _sort(
            tokens, lambda index: cast("Input", inputs.found[index]).read().pixels, shelf, work
        )
    for number, members in enumerate(groups, 1):
        for index in members:
            results[index] = replace(results[index], group=number)
    warnings = (_overlay_warning([results[index].path for index in sorted(overlaid)]),) if overlaid else ()
    return Grouping(tuple(results), inputs.skipped, shown, similarity, warnings=warnings)


def _read(shelf: Shelf, thumbnails: bool, given: Input | Problem) -> tuple[Grouped, Token | None]:
    if isinstance(given, Problem):
        return Grouped(given.path, error=given.message), None
    try:
        photo = given.read()
    except PhotoError as error:
        return Grouped(given.name, error=str(error)), None
    result = Grouped(
        given.name, sha256=photo.sha256, thumbnail=thumbnail(photo.pixels) if thumbnails else None
    )
    if reason := unusable(photo.pixels):
        return replace(result, error=naming(given.name, reason)), None
    return result, Token.of(photo.pixels, shelf)


def _sort(
    tokens: dict[int, Token], pixels_of: PixelsOf, shelf: Shelf, work: Work
) -> tuple[list[list[int]], tuple[int, ...], np.ndarray, list[int]]:
    """The groups of two or more, the largest first; some of the photos, group by group; their scores; and
    the photos on which an overlay was found.
    """
    overlaid = []
    frames = defaultdict(list)
    for index, token in tokens.items():
        frames[token.frame].append(index)
    chosen = list(tokens)[:: math.ceil(len(tokens) / _MOST_SHOWN) or 1]
    groups, similarity = [], np.full((len(chosen), len(chosen)), np.nan, np.float32)
    for _, indices in sorted(frames.items()):
        found, scores, marked = _sort_frame(indices, tokens, pixels_of, shelf, work)
        overlaid += [indices[member] for member in marked]
        groups += [[indices[member] for member in members] for members in found]
        here, there = np.flatnonzero(np.isin(chosen, indices)), np.flatnonzero(np.isin(indices, chosen))
        similarity[np.ix_(here, here)] = scores[:, there[:, None], there].max(axis=0)
    groups.sort(key=len, reverse=True)
    rows = {index: row for row, index in enumerate(chosen)}
    shown = tuple(index for members in groups for index in members if index in rows)
    order = np.array([rows[index] for index in shown], int)
    return (
        [members for members in groups if len(members) > 1],
        shown,
        similarity[np.ix_(order, order)],
        overlaid,
    )


def _sort_frame(
    indices: Sequence[int], every: dict[int, Token], pixels_of: PixelsOf, shelf: Shelf, work: Work
) -> tuple[list[np.ndarray], np.ndarray, set[int]]:
    tokens, overlaid = [every[index] for index in indices], set[int]()
    scenes, shape = scene_pairs(np.stack([token.detail for token in tokens])), tokens[0].shape
    for further_rounds in reversed(range(_ROUNDS)):
        scores = turned_scores(tokens, shelf, work)
        groups = merge(scores, scenes, math.prod(shape), np.array([token.spread for token in tokens]))
        job = partial(cleared, tokens=tokens, shelf=shelf)
        mended = ChainMap(*work.local.executor.map(job, groups)) if further_rounds else {}
        if not mended:
            break
        tokens, overlaid = [mended.get(n, token) for n, token in enumerate(tokens)], overlaid | set(mended)
    grains = [each for each in groups if grainy(each, shape, lambda n: laid_middle(pixels_of(indices[n])))]
    groups = [each for each in groups if each not in grains] + [*chain(*map(dissolved, grains))]
    overlaid.update(*(each.members.tolist() for each in grains))
    return join_warped(groups, tokens, shelf, work), scores, overlaid


def _overlay_warning(paths: Sequence[str]) -> str:
    more = f" and {len(paths) - 3} more" if len(paths) > 3 else ""
    return (
        "A fixed overlay was found, such as a stamp, a text, a grain or the edges of one fixed scene, on "
        f"{', '.join(paths[:3])}{more}. It is no fingerprint, so they were sorted by what is left."
    )
