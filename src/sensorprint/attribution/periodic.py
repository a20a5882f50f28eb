"""Patterns that repeat over the frame: found in a fingerprint's autocorrelation, and taken out locally.

Every unit of a model may carry such a pattern, so it says nothing of which unit took a photo. A vector is
(x, y) in pixels, with y downwards. A lattice is the one or two vectors by which a pattern repeats.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from sensorprint.attribution.scores import Periods
from sensorprint.noise.correlation import cross_correlation

Vector = tuple[int, int]
Lattice = tuple[Vector, ...]

LONGEST_PERIOD = 256
FALSE_FIND_CHANCE = 1e-6
"""Sets the height that a period's peaks must reach, as if chance correlations were normally distributed."""
REPEATS_PER_TERM = 25
"""The fit has one free term for so many pixels, and so takes about 4% of the fingerprint along."""
FINEST_CHANGE = 64
"""A pattern is not followed through changes over fewer pixels than this, which makes short periods cheap."""

_MULTIPLES = 4
_SEEDS = 32
# Demosaicing, JPEG and the denoiser tie pixels together up to this distance. A shorter period shows by its
# multiples.
_NEAR = 15
_BLOCK = 16
# In standard deviations of chance: the median peak of a lattice, over its nearest points or over all.
_USUAL_PEAK, _NEAREST = 3.0, 8
# A period of two or three pixels raises every shift, and must not be discounted as a scene.
_MOST_DISCOUNT = 4.0
# The peaks of one pattern differ from their neighbours by less than this factor.
_TOWERING = 1.5
# Less than this share of what chance puts in the fit means that the fit has been taken out before.
_ALREADY_OUT = 0.25


def remove_periodic(fingerprint: np.ndarray) -> tuple[np.ndarray, Periods]:
    """An H×W fingerprint without its periodic patterns, and their lattices, the clearest first.

    There are at most two. A square pattern of 32 pixels has the lattice ((32, 0), (0, 32)), and one that
    repeats along a single diagonal perhaps ((60, 65),). A fingerprint without a pattern, or one that has been
    through here before, comes back as the same object, with no lattice.
    """
    if min(fingerprint.shape) <= 2 * _NEAR:
        return fingerprint, ()
    plane = _levelled(fingerprint)
    # The wrapped autocorrelation is quicker and settles most fingerprints, but shows false lattices too.
    if not _seeds(_shifts(plane, wrapped=True)):
        return fingerprint, ()
    shifts = _shifts(plane)
    first = _find(shifts)
    if not first or _was_cured(fingerprint, shifts):
        return fingerprint, ()
    cured = np.subtract(fingerprint, _fit(fingerprint, first)[0], dtype=np.float32)
    second = _find(_apart_from(first, shifts, _shifts(_levelled(cured))))
    if second:
        cured -= _fit(cured, second)[0]
    return cured, tuple(tuple((int(x), int(y)) for x, y in lattice) for lattice in (first, second) if lattice)


def _was_cured(fingerprint: np.ndarray, shifts: np.ndarray) -> bool:
    """Taking a pattern out leaves troughs on its lattice, and beyond them ripples that pass for peaks."""
    lattice = _find(-shifts)
    if not lattice:
        return False
    pattern, chance_share = _fit(fingerprint, lattice)
    return _energy(pattern) < _ALREADY_OUT * chance_share * _energy(fingerprint)


def _energy(plane: np.ndarray) -> float:
    return float(np.einsum("ij,ij->i", plane, plane).sum(dtype=np.float64))


def _shifts(plane: np.ndarray, *, wrapped: bool = False) -> np.ndarray:
    """Half of the autocorrelation, in standard deviations of chance, with x = 0 in the middle column.

    Shifts that are no evidence hold 0.
    """
    (height, width), pixels = plane.shape, plane.size
    down, across = (min((side - 1) // 2, _MULTIPLES * LONGEST_PERIOD) for side in (height, width))
    if not wrapped:
        tall, wide = (scipy.fft.next_fast_len(side, real=True) for side in (height + down, width + across))
        plane = np.pad(plane, ((0, tall - height), (0, wide - width)))
    surface, near = cross_correlation(plane, plane), np.arange(-4, 5)
    # Bartlett's formula. The spread of the surface itself would count a dense pattern as chance.
    variance = _energy(surface.take(near, 0, mode="wrap").take(near, 1, mode="wrap")) / pixels
    shifts = np.hstack((surface[: down + 1, surface.shape[1] - across :], surface[: down + 1, : across + 1]))
    shifts *= np.float32(1 / math.sqrt(variance) if variance > 0 else 0)
    shifts[0, :across] = 0
    # The quick look keeps further from no shift if it has room, for it does not discount what scenes leave.
    gap = max(_NEAR, min(down, across) // 16) if wrapped else _NEAR
    shifts[: gap + 1, max(across - gap, 0) : across + gap + 1] = 0
    return shifts


def _apart_from(lattice: Lattice, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The autocorrelation `after` a lattice's pattern was taken out, without the troughs that this left.

    A second pattern may share some of the lattice's points. They show as peaks that stood above their
    neighbours on the lattice `before`.
    """
    centre = before.shape[1] // 2
    x, y = _points(lattice, before.shape)
    taken = np.zeros(before.shape, bool)
    taken[y, centre + x] = True
    # A trough is as wide as the peak at no shift.
    width = 2 * min(_NEAR, max(map(abs, lattice[0])) // 4) + 1
    shifts = np.where(scipy.ndimage.maximum_filter(taken, width), np.float32(0), after)
    highest = np.zeros(len(x), np.float32)
    for dx, dy in (*lattice, *np.negative(lattice)):
        side = np.where((y + dy < 0) | ((y + dy == 0) & (x + dx < 0)), -1, 1)
        row, column = side * (y + dy), centre + side * (x + dx)
        inside = (row < len(before)) & (column >= 0) & (column <= 2 * centre)
        neighbour = np.where(inside, before[row * inside, column * inside], 0)
        highest = np.maximum(highest, np.where(neighbour == 0, np.inf, neighbour))
    own = before[y, centre + x]
    # The other points speak against a second pattern, which a 0 would not.
    shifts[y, centre + x] = np.where(own > _TOWERING * highest, own - highest, -0.01)
    return shifts


def _levelled(fingerprint: np.ndarray) -> np.ndarray:
    """The plane with an even spread and no outliers, lest dark parts and hot pixels drown the rest.

    The borders count double: of a short period, the clean-up's Fourier filter leaves only what lies there.
    """
    plane = np.abs(fingerprint, dtype=np.float32)
    height, width = plane.shape
    rows, columns = np.arange(0, height, _BLOCK), np.arange(0, width, _BLOCK)
    tall, wide = np.minimum(height - rows, _BLOCK), np.minimum(width - columns, _BLOCK)
    level = np.add.reduceat(np.add.reduceat(plane, columns, 1), rows, 0) / np.outer(tall, wide)
    gain = np.divide(1, level, out=np.zeros(level.shape, np.float32), where=level > 1e-3 * level.mean())
    gain *= 1 + np.maximum.outer(
        ((2 * rows + tall) / height - 1) ** 8, ((2 * columns + wide) / width - 1) ** 8
    )
    np.multiply(fingerprint, gain.repeat(wide, 1).repeat(tall, 0), out=plane)
    return plane.clip(-6, 6, out=plane)


def _find(shifts: np.ndarray) -> Lattice:
    """The lattice whose peaks stand out most; () if none does."""
    if not _seeds(shifts):
        return ()
    discounted = _discounted(shifts)
    seeds = _seeds(discounted)
    if not seeds:
        return ()
    lattice = _grown(seeds, discounted)
    # One high shift, or the flank of a broad hill, is no period: most of the points must stand out.
    heights = _heights(lattice, discounted)
    usual = max(np.median(heights[:_NEAREST]), np.median(heights)) if len(heights) else 0
    return lattice if usual >= _USUAL_PEAK else ()


def _seeds(shifts: np.ndarray) -> list[Vector]:
    """The vectors whose first multiples together correlate more than chance allows, the best first."""
    centre = shifts.shape[1] // 2
    down, across = min(len(shifts) - 1, LONGEST_PERIOD), min(centre, LONGEST_PERIOD)
    sums = np.zeros((down + 1, 2 * across + 1), np.float32)
    best = sums.copy()
    for k in range(1, _MULTIPLES + 1):
        y, x = min(down, (len(shifts) - 1) // k), min(across, centre // k)
        part = np.s_[: y + 1, across - x : across + x + 1]
        sums[part] += shifts[: k * y + 1 : k, centre - k * x : centre + k * x + 1 : k]
        np.maximum(best[part], sums[part] / np.float32(math.sqrt(k)), out=best[part])
    above = np.flatnonzero(best > -scipy.special.ndtri(FALSE_FIND_CHANCE / (_MULTIPLES * best.size)))
    places = above[np.argsort(-best.flat[above], kind="stable")[:_SEEDS]]
    return [(int(place % best.shape[1]) - across, int(place // best.shape[1])) for place in places]


def _discounted(shifts: np.ndarray) -> np.ndarray:
    """Each shift over the spread around it, where that is above chance.

    What scenes leave in a fingerprint correlates broadly: in patches of shifts, and along the axes.
    """
    shifts, centre = shifts.copy(), shifts.shape[1] // 2
    for part, shape in (
        (shifts, (_BLOCK, _BLOCK)),
        (shifts[:, max(centre - 2, 0) : centre + 3], (2 * _BLOCK, 1)),
        (shifts[:3], (1, 2 * _BLOCK)),
    ):
        (height, width), (tall, wide) = part.shape, shape
        sizes = np.pad(np.abs(part), ((0, -height % tall), (0, -width % wide)), mode="symmetric")
        patches = sizes.reshape(len(sizes) // tall, tall, -1, wide).swapaxes(1, 2)
        patches = np.sort(patches.reshape(*patches.shape[:2], -1))
        middle = (tall * wide - 1 + (patches == 0).sum(axis=2, keepdims=True)) // 2
        spread = np.take_along_axis(patches, middle, 2)[..., 0] / np.float32(scipy.special.ndtri(0.75))
        part /= spread.clip(1, _MOST_DISCOUNT).repeat(tall, 0).repeat(wide, 1)[:height, :width]
    return shifts


def _grown(seeds: list[Vector], shifts: np.ndarray) -> Lattice:
    """Begin with the highest peak, and add seeds and their whole fractions while the lattice gains by it."""
    vectors = sorted(
        {(x // n, y // n) for x, y in seeds for n in range(1, math.gcd(x, y) + 1) if x % n == y % n == 0}
    )
    # The best seed may itself be no period, and owe its place to a multiple.
    x, y = _points((seeds[0],), shifts.shape, _MULTIPLES * max(map(abs, seeds[0])))
    highest = int(np.argmax(shifts[y, x + shifts.shape[1] // 2]))
    lattice = _spanned((int(x[highest]), int(y[highest])))
    while True:
        spanned = dict.fromkeys(_spanned(*lattice, vector) for vector in vectors)
        options = [lattice, *(option for option in spanned if option != ((1, 0), (0, 1)))]
        best = max(options, key=lambda option: _clarity(option, shifts))
        if best == lattice:
            return lattice
        lattice = best


def _clarity(lattice: Lattice, shifts: np.ndarray) -> float:
    """The z-score of a lattice's points together, out to the distance that suits it best.

    Too wide a lattice misses peaks, and too fine a one is diluted by points without any.
    """
    heights = _heights(lattice, shifts)
    return float(np.max(heights.cumsum() / np.sqrt(np.arange(1, len(heights) + 1)), initial=0))


def _heights(lattice: Lattice, shifts: np.ndarray) -> np.ndarray:
    """The autocorrelation at those of the lattice's points that are evidence, the nearest first."""
    x, y = _points(lattice, shifts.shape, 2 * LONGEST_PERIOD)
    heights = shifts[y, x + shifts.shape[1] // 2][np.argsort(x * x + y * y, kind="stable")]
    return heights[heights != 0]


def _spanned(*vectors: Vector) -> Lattice:
    """The shortest basis of all whole combinations of the vectors, by Euclid's and Lagrange's reductions."""
    slanted, level = (0, 0), 0
    for vector in vectors:
        while vector[1]:
            times = slanted[1] // vector[1]
            slanted, vector = vector, (slanted[0] - times * vector[0], slanted[1] - times * vector[1])
        level = math.gcd(level, vector[0])
    basis = [vector for vector in ((level, 0), slanted) if vector != (0, 0)]
    while len(basis) == 2:
        (a, b), (c, d) = basis = sorted(basis, key=lambda vector: math.hypot(*vector))
        times = round((a * c + b * d) / (a * a + b * b))
        if times == 0:
            break
        basis[1] = c - times * a, d - times * b
    downwards = [(x, y) if (y, x) > (0, 0) else (-x, -y) for x, y in basis]
    return tuple(sorted(downwards, key=lambda vector: (vector[1], vector[0])))


def _points(lattice: Lattice, shape: tuple[int, ...], reach: float = math.inf) -> np.ndarray:
    """A row of x and a row of y: the lattice's points within `reach`, in a half plane of this shape."""
    down, across = min(shape[0] - 1, reach), min(shape[1] // 2, reach)
    # The vectors of a shortest basis are at least 60° apart, which bounds their multiples.
    bounds = np.array([int(1.16 * math.hypot(down, across) / math.hypot(*vector)) for vector in lattice])
    multiples = np.indices(2 * bounds + 1).reshape(len(lattice), -1) - bounds[:, None]
    x, y = points = np.transpose(lattice) @ multiples
    return points[:, (y >= 0) & (y <= down) & (np.abs(x) <= across)]


def _fit(fingerprint: np.ndarray, lattice: Lattice) -> tuple[np.ndarray, float]:
    """The part that changes only slowly from one repeat to the next, and the share that chance puts in it.

    Along each vector in turn, the pixels that lie whole periods apart are replaced by their least-squares
    polynomial. Unlike a moving mean, that follows a growing pattern right into the corners.
    """
    pattern, share = np.array(fingerprint, np.float32, order="C"), 1.0
    for vector in lattice:
        repeats = max(REPEATS_PER_TERM ** (1 / len(lattice)), FINEST_CHANGE / math.hypot(*vector))
        terms = 0
        for places in _chains(pattern.shape, vector):
            basis = _polynomials(len(places), max(round(len(places) / repeats), 1))
            # Not BLAS, whose rounding depends on its thread count.
            weights = np.einsum("kt,kc->tc", basis, pattern.take(places))
            pattern.put(places, np.einsum("kt,tc->kc", basis, weights))
            terms += weights.size
        share *= terms / pattern.size
    return pattern, share


def _chains(shape: tuple[int, ...], vector: Vector) -> list[np.ndarray]:
    """The flat indices of each run of pixels `vector` apart: a column a run, and an array for each length."""
    (height, width), (dx, dy) = shape, vector
    first = np.zeros(shape, bool)
    first[:dy] = True
    first[:, slice(dx) if dx >= 0 else slice(dx, None)] = True
    starts = np.flatnonzero(first)
    y, x = np.divmod(starts, width)
    steps = [
        ((side - 1 - place) if step > 0 else place) // abs(step)
        for side, place, step in ((height, y, dy), (width, x, dx))
        if step
    ]
    lengths = np.min(steps, axis=0) + 1
    return [starts[lengths == n] + (dy * width + dx) * np.arange(n)[:, None] for n in np.unique(lengths)]


@lru_cache(maxsize=64)
def _polynomials(length: int, count: int) -> np.ndarray:
    """The first `count` orthonormal polynomials on `length` points, as columns."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), count - 1)
    return np.linalg.qr(powers)[0].astype(np.float32)
