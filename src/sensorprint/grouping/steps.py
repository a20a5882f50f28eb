"""Sort the photos of an album by sensor, frame size by frame size."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from sensorprint.attribution.groups import merge
from sensorprint.camera.planes import StoredPlanes, stream_products
from sensorprint.detect.content.pieces import PixelsOf
from sensorprint.detect.content.scenes import scene_pairs
from sensorprint.grouping.faint import faint_members
from sensorprint.grouping.overlays import cleared, dissolved, grainy
from sensorprint.grouping.tokens import Token, laid_middle
from sensorprint.grouping.warped import join_warped
from sensorprint.method import Method
from sensorprint.runtime.executor import Work
from sensorprint.store.storage import Storage

_MOST_SHOWN = 400
# A stamp lies elsewhere on photos that were taken upright, so a second look may find a second overlay.
_ROUNDS = 3
_ROWS = 256


def sort_album(
    tokens: dict[int, Token], pixels_of: PixelsOf, storage: Storage, method: Method, work: Work
) -> tuple[list[list[int]], tuple[int, ...], np.ndarray, list[int]]:
    """Sort the photos with these indices.

    Returns the groups of two or more, the largest first; some of the photos, group by group; their scores;
    and the photos on which an overlay was found.
    """
    overlaid = []
    frames = defaultdict(list)
    for index, token in tokens.items():
        frames[token.frame].append(index)
    chosen = list(tokens)[:: math.ceil(len(tokens) / _MOST_SHOWN) or 1]
    groups, similarity = [], np.full((len(chosen), len(chosen)), np.nan, np.float32)
    for _, indices in sorted(frames.items()):
        found, scores, marked = _sort_frame(indices, tokens, pixels_of, storage, method, work)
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
    indices: Sequence[int],
    every: dict[int, Token],
    pixels_of: PixelsOf,
    storage: Storage,
    method: Method,
    work: Work,
) -> tuple[list[list[int]], np.ndarray, set[int]]:
    tokens, overlaid = [every[index] for index in indices], set[int]()
    scenes, shape = scene_pairs(np.stack([token.detail for token in tokens])), tokens[0].shape
    for further_rounds in reversed(range(_ROUNDS)):
        scores, spreads = turned_scores(tokens, storage, work), np.array([token.spread for token in tokens])
        groups = merge(scores, scenes, math.prod(shape), spreads)
        job = partial(cleared, tokens=tokens, storage=storage)
        mended = ChainMap(*work.each(job, groups)) if further_rounds else {}
        if not mended:
            break
        tokens, overlaid = [mended.get(n, token) for n, token in enumerate(tokens)], overlaid | set(mended)
    grains = [each for each in groups if grainy(each, shape, lambda n: laid_middle(pixels_of(indices[n])))]
    overlaid.update(*(each.members.tolist() for each in grains))
    groups = [each for each in groups if each not in grains]
    # Faint photos come in last. They would lower their group's own score, and so the bar for other units.
    faint = faint_members(groups, scores, math.prod(shape), spreads)
    waiting = set(chain(*faint.values()))
    groups = [each for each in groups if each.members[0] not in waiting] + [*chain(*map(dissolved, grains))]
    joined = [members.tolist() for members in join_warped(groups, tokens, storage, method, work)]
    return [each + [n for first in each for n in faint.get(first, ())] for each in joined], scores, overlaid


def turned_scores(tokens: Sequence[Token], storage: Storage, work: Work) -> np.ndarray:
    """`scores[t, i, j]`: the correlation of photo i with photo j after t steps, in standard deviations."""
    count, turns, samples = len(tokens), tokens[0].turns, math.prod(tokens[0].shape)
    scores = np.empty((turns, count, count), np.float32)
    for start in range(0, count, _ROWS):
        some = np.s_[start : start + _ROWS]
        rows = _stored(tokens[some], 0, storage)
        for quarter in range(turns // 2):
            products = stream_products(rows, _stored(tokens[start:], quarter, storage), work.executor)
            even, odd = np.moveaxis(products, 2, 0)
            for step, block in ((quarter, even + odd), (quarter + turns // 2, even - odd)):
                scores[step, some, start:], scores[-step, start:, some] = block, block.T
        work.progress("Comparing photos", count**2 - max(count - start - _ROWS, 0) ** 2, count**2)
    lengths = np.sqrt(np.maximum(np.diagonal(scores[0]), 1) / math.sqrt(samples))
    scores /= lengths[:, None]
    scores /= lengths
    return scores


def _stored(tokens: Sequence[Token], quarter: int, storage: Storage) -> StoredPlanes:
    files = [(token.folds[quarter], "noise") for token in tokens]
    return StoredPlanes(storage, files, 2, math.prod(tokens[0].shape) // 2)
