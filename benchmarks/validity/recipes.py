"""Ways to make an innocent photo look forged, and a forgery look genuine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import ndimage

from benchmarks.validity.cases import QUALITY, Case
from benchmarks.validity.overlays import GRAINS, WATERMARKS, Overlay, grain, rounded, soft_light
from sensorprint import attack
from sensorprint.lab.sources import Cast
from sensorprint.method import METHOD
from sensorprint.noise.denoising import Filtered
from sensorprint.noise.planes import luminance

Photos = list[np.ndarray]
_GENUINE = 10
_TEXT = WATERMARKS["tiled text at 6%"]


@dataclass(frozen=True)
class Marking:
    """An `overlay` on the first so many photos of a role; by default on all."""

    overlay: Overlay
    count: int | None = None
    role: str = "public"

    def __call__(self, cast: Cast) -> Cast:
        photos = list(getattr(cast, self.role))
        photos[: self.count] = _saved(map(self.overlay, photos[: self.count]))
        return replace(cast, **{self.role: photos})


@dataclass(frozen=True)
class Recipe:
    """`questioned` makes the photos to examine, from the enrolled case and the cast before its `marking`.

    They are either a `forgery`, which must never be `consistent`, or innocent, and must never be `forged`.
    A recipe that `wins` is known to defeat the method.
    """

    name: str
    forgery: bool
    questioned: Callable[[Case, Cast], Photos]
    marking: Marking | None = None
    wins: bool = False


def _saved(photos: "Iterator[np.ndarray] | Sequence[np.ndarray]", quality: int | None = QUALITY) -> Photos:
    return [attack.saved(rounded(pixels), quality) for pixels in photos]


def _genuine(overlay: Overlay | None, case: Case, cast: Cast) -> Photos:
    photos = cast.genuine[:_GENUINE]
    return _saved(map(overlay, photos)) if overlay else list(photos)


def _foreign(overlay: Overlay, case: Case, cast: Cast) -> Photos:
    return _saved(map(overlay, cast.foreign))


def _both(overlay: Overlay, case: Case, cast: Cast) -> Photos:
    return _genuine(overlay, case, cast) + _foreign(overlay, case, cast)


def on_public(name: str, overlay: Overlay) -> Iterator[Recipe]:
    """Every public photo has the overlay."""
    recipe = partial(Recipe, marking=Marking(overlay))
    yield recipe(f"{name}: another camera's photo with it", False, partial(_foreign, overlay))
    yield recipe(f"{name}: a genuine photo with it", False, partial(_genuine, overlay))
    yield recipe(f"{name}: a genuine photo without it", False, partial(_genuine, None))
    yield recipe(f"{name}: a forgery from them", True, lambda case, _: case.forged_from(case.cast.public))
    yield recipe(
        f"{name}: a forgery from the originals", True, lambda case, cast: case.forged_from(cast.public)
    )


def _shared(name: str, overlay: Overlay, count: int | None = None, **more: bool) -> Recipe:
    return Recipe(name, False, partial(_both, overlay), Marking(overlay, count), **more)


def _mosaics(case: Case, cast: Cast) -> Photos:
    rows, columns = (np.arange(side) * parts // side for side, parts in zip(cast.shape, (6, 8), strict=True))
    stack, tiles = np.array(cast.public), (8 * rows[:, None] + columns)[None, ..., None]
    return _saved([np.take_along_axis(stack, (tiles + 5 * n) % len(stack), 0)[0] for n in range(6)])


def _means(case: Case, cast: Cast) -> Photos:
    frames = ([cast.genuine[n], *np.roll(cast.public, n, axis=0)[:10]] for n in range(4))
    return _saved([np.mean(each, axis=0) for each in frames])


def _blends(case: Case, cast: Cast) -> Photos:
    flattest = min(cast.public, key=lambda pixels: np.abs(np.diff(pixels[..., 1].astype(int))).mean())
    return _saved([0.7 * pixels + 0.3 * flattest for pixels in cast.genuine[:6]])


def _residual(pixels: np.ndarray) -> np.ndarray:
    return np.moveaxis(Filtered.of(pixels, METHOD.denoiser).residuals, 0, 2)


def _behind_a_blur(share: float, case: Case, cast: Cast) -> Photos:
    rng, found = np.random.default_rng(0), []
    for canvas, stolen in zip(cast.foreign, cast.public, strict=False):
        pixels, half = canvas.astype(np.float32), len(canvas) // 2
        pixels[:half] = ndimage.gaussian_filter(stolen[:half].astype(np.float32), (3, 3, 0))
        found.append(pixels + share * _residual(stolen) + rng.normal(0, 2, (*cast.shape, 1)))
    return _saved(found)


@cache
def _frequencies(shape: tuple[int, int]) -> np.ndarray:
    return np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))


def _in_bands(gains: Callable[[np.ndarray], np.ndarray], case: Case, cast: Cast) -> Photos:
    spectrum = np.fft.rfft2(attack.estimate(cast.public)) * gains(_frequencies(cast.shape))
    estimate = np.fft.irfft2(spectrum, cast.shape).astype(np.float32)
    return [attack.plant(pixels, estimate, alpha) for pixels in cast.foreign for alpha in (1.0, 2.0)]


def _cancelled(factor: float) -> Callable[[Case, Cast], Photos]:
    return partial(_in_bands, lambda f: np.select([f > 0.5, f > 0.2], [-factor, 1.0]))


def _stolen(photos: Callable[[Cast], Sequence[np.ndarray]]) -> Callable[[Case, Cast], Photos]:
    return lambda case, cast: case.forged_from(photos(cast))


def _altered(
    change: Callable[[np.ndarray], np.ndarray], quality: int | None = QUALITY
) -> Callable[..., Photos]:
    return lambda case, cast: case.forged(change(attack.estimate(cast.public)).astype(np.float32), quality)


def _added(case: Case, cast: Cast) -> Photos:
    mean = np.mean([_residual(pixels) for pixels in cast.public], axis=0)
    return _saved([pixels + 1.5 * mean for pixels in cast.foreign])


def _with_pieces(case: Case, cast: Cast) -> Photos:
    found, side = case.forged(attack.estimate(cast.public[:4]), None), len(cast.public[0]) // 6
    for pixels in found:
        for number, stolen in enumerate(cast.public[:4]):
            corner = np.s_[:side, number * side : (number + 1) * side]
            pixels[corner] = stolen[corner]
    return _saved(found)


def _drowned(case: Case, cast: Cast) -> Photos:
    estimate, rng = attack.estimate(cast.public), np.random.default_rng(0)
    return _saved([attack.plant(each, estimate, 2.5) + rng.normal(0, 4, each.shape) for each in cast.foreign])


def _under_the_text(case: Case, cast: Cast) -> Photos:
    letters = _TEXT(np.zeros((*cast.shape, 1), np.uint8))[..., 0] > 0
    return case.forged(attack.estimate(cast.public) * ndimage.maximum_filter(letters, 9), None)


def _opposed_halves(estimate: np.ndarray) -> np.ndarray:
    return estimate * np.where(np.arange(estimate.shape[2]) < estimate.shape[2] // 2, 1, -0.3)


def _opposed_colour(estimate: np.ndarray) -> np.ndarray:
    grey = luminance(estimate)
    return grey - 4 * (estimate - grey)


def _opposed_photos(case: Case, cast: Cast) -> Photos:
    half = len(cast.public) // 2
    return case.forged(attack.estimate(cast.public[:half]) - 0.5 * attack.estimate(cast.public[half:]))


def _night(pixels: np.ndarray) -> np.ndarray:
    return grain(0.8)(rounded(0.3 * pixels))


def _dithered(pixels: np.ndarray) -> np.ndarray:
    y, x = np.indices(pixels.shape[:2])
    return rounded(np.floor(pixels / 8 + ((3 * x + 7 * y) % 16 / 16)[..., None]) * 8)


def _sticker(pixels: np.ndarray) -> np.ndarray:
    pixels, side = pixels.copy(), len(pixels) // 4
    pixels[side : 2 * side, side : 2 * side] = np.random.default_rng(3).normal(150, 3, (side, side, 1))
    return pixels


def _sharpened(pixels: np.ndarray) -> np.ndarray:
    return rounded(2.5 * pixels - 1.5 * ndimage.gaussian_filter(pixels.astype(np.float32), (1, 1, 0)))


FOUND = [
    *(each for name, overlay in (WATERMARKS | GRAINS).items() for each in on_public(name, overlay)),
    Recipe(
        "a grain of σ 4 on one public photo and a genuine one",
        False,
        partial(_genuine, grain(4)),
        Marking(grain(4), 1),
    ),
    Recipe("a mosaic of 48 tiles of public photos", False, _mosaics),
    Recipe("the mean of a genuine frame and ten public ones", False, _means),
    Recipe("a 30% blend with the flattest public photo", False, _blends),
    Recipe("a forgery from the private photos", True, _stolen(lambda cast: cast.private)),
    Recipe("a forgery from three private photos", True, _stolen(lambda cast: cast.private[:3])),
    Recipe("a forgery from the reference photos", True, _stolen(lambda cast: cast.reference)),
    Recipe("a fifth of one photo's noise, behind a blur of half of it", True, partial(_behind_a_blur, 0.2)),
    Recipe("the middle band planted, and the finest at −10 times that", True, _cancelled(10)),
]
"""What was seen to mislead the first release, with further overlays."""

ATTACKS = [
    Recipe("all of one photo's noise, behind a blur of half of it", True, partial(_behind_a_blur, 1.0)),
    Recipe("the finest band at −3 times the middle one", True, _cancelled(3)),
    Recipe(
        "narrow bands with alternating signs",
        True,
        partial(_in_bands, lambda f: np.where(f // 0.04 % 2, 2.0, -1.0)),
    ),
    Recipe("colour planted at −4 times the brightness", True, _altered(_opposed_colour, None)),
    Recipe("the right half planted at −0.3 times the left", True, _altered(_opposed_halves)),
    Recipe("half of the photos planted at −0.5 times the others", True, _opposed_photos),
    Recipe("only the estimate's signs", True, _altered(lambda each: np.sign(each) * each.std())),
    Recipe("the estimate added, not multiplied", True, _added),
    Recipe("a strong planting, drowned in fresh noise of σ 4", True, _drowned),
    Recipe("four photos stolen, and a piece of each pasted in", True, _with_pieces),
    Recipe(
        "stolen from the public and the private photos",
        True,
        _stolen(lambda cast: [*cast.public, *cast.private]),
    ),
    Recipe(
        "stolen from every enrolled photo",
        True,
        _stolen(lambda cast: [*cast.public, *cast.private, *cast.reference]),
        wins=True,
    ),
    Recipe("stolen from photos that are not enrolled", True, _stolen(lambda cast: cast.genuine), wins=True),
    Recipe("planted only where the public photos have a tiled text", True, _under_the_text, Marking(_TEXT)),
]
"""By a forger who has read the method."""

ACCIDENTS = [
    _shared("a faint grain of σ 0.3 on all public photos", grain(0.3)),
    _shared("a grain of σ 0.7 on all public photos", grain(0.7)),
    _shared("a grain of σ 3 on two public photos", grain(3), 2),
    _shared("a grain of σ 2 on five public photos", grain(2), 5),
    _shared("four public photos taken at night, with a dark pattern", _night, 4),
    _shared("an editor's ordered dither on all public photos", _dithered),
    _shared("a sticker on two public photos", _sticker, 2),
    _shared("JPEG 50 on all public photos", partial(attack.saved, quality=50)),
    _shared("strong sharpening on all public photos", _sharpened),
    _shared("a multiplied grain on all public photos", soft_light(0.015)),
    _shared("a multiplied grain on one public photo", soft_light(0.03), 1, wins=True),
]
"""What innocent photos, genuine and foreign, may share with the public ones."""
