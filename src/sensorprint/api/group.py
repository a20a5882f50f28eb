"""`group`: sort unlabelled photos by sensor."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sensorprint.api.results import Grouped, Grouping
from sensorprint.attribution.scores import unusable
from sensorprint.detect.content.scenes import scene_pairs
from sensorprint.errors import PhotoError, SensorprintError, naming
from sensorprint.executor import Executor, Progress, Work, no_progress
from sensorprint.grouping.merging import merge
from sensorprint.grouping.pairs import turned_scores
from sensorprint.grouping.tokens import Token
from sensorprint.grouping.warped import join_warped
from sensorprint.photos import Problem, thumbnail
from sensorprint.photos.inputs import Input, Photos, gather_some
from sensorprint.store.folder import Folder
from sensorprint.store.scratch import scratch_folder
from sensorprint.store.shelf import Shelf

_MOST_SHOWN = 400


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
        groups, shown, similarity = _sort(tokens, shelf, work)
    for number, members in enumerate(groups, 1):
        for index in members:
            results[index] = replace(results[index], group=number)
    return Grouping(tuple(results), inputs.skipped, shown, similarity)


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
    tokens: dict[int, Token], shelf: Shelf, work: Work
) -> tuple[list[list[int]], tuple[int, ...], np.ndarray]:
    """The groups of two or more, the largest first; some of the photos, group by group; and their scores."""
    frames = defaultdict(list)
    for index, token in tokens.items():
        frames[token.frame].append(index)
    chosen = list(tokens)[:: math.ceil(len(tokens) / _MOST_SHOWN) or 1]
    groups, similarity = [], np.full((len(chosen), len(chosen)), np.nan, np.float32)
    for _, indices in sorted(frames.items()):
        found, scores = _sort_frame([tokens[index] for index in indices], shelf, work)
        groups += [[indices[member] for member in members] for members in found]
        here, there = np.flatnonzero(np.isin(chosen, indices)), np.flatnonzero(np.isin(indices, chosen))
        similarity[np.ix_(here, here)] = scores[:, there[:, None], there].max(axis=0)
    groups.sort(key=len, reverse=True)
    rows = {index: row for row, index in enumerate(chosen)}
    shown = tuple(index for members in groups for index in members if index in rows)
    order = np.array([rows[index] for index in shown], int)
    return [members for members in groups if len(members) > 1], shown, similarity[np.ix_(order, order)]


def _sort_frame(tokens: Sequence[Token], shelf: Shelf, work: Work) -> tuple[list[np.ndarray], np.ndarray]:
    scores = turned_scores(tokens, shelf, work)
    scenes = scene_pairs(np.stack([token.detail for token in tokens]))
    groups = merge(scores, scenes, math.prod(tokens[0].shape), np.array([token.spread for token in tokens]))
    return join_warped(groups, tokens, shelf, work), scores
