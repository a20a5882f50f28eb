"""How much was planted, where, and the likelihood ratio: on whole sets, through the public calls."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from benchmarks.bench import evenly
from benchmarks.reliability.copies.cases import enrolled
from benchmarks.reliability.sets import SETS, files_of, foreign_files
from sensorprint import PhotoResult, attack, examine, read_photo
from sensorprint.attack import saved
from sensorprint.attack.forger import AttributionTest, Forger
from sensorprint.camera.camera import open_camera
from sensorprint.geometry.placement import Size, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.lab.records import Arrays
from sensorprint.lab.sources import Counts, deal
from sensorprint.method import METHOD
from sensorprint.roles import ROLES

SEED = 7004
FRAME, SMALL = (2048, 1536), (1024, 768)
DESIGN = ("coolpix", "caliterra", "galaxy-s5-mini", "iphone11")
MAPPED = (*DESIGN, "seneca", "canon-600d", "canon-xsi", "vivo", "redmi")
CAMERAS = MAPPED[1:]
GROWING = ("galaxy-s5-mini", "canon-xsi", "seneca")
MOST = Counts(15, 16, 0, 30, 12, 0)
PLANTED, ALPHAS, OWN_ALPHA = 6, (1, 2, 4, 8, 16), 0.7
PIECE_SIDE = 400
PASTED, PIECES = ("pasted", "pasted own", "pasted soft"), 12
"""Pieces of another camera's photo, of one by the same camera, and of either with a soft edge."""
SAVINGS, SOFT_EDGE, LEAST_MOVE = (None, 95, 90), 8, 64

TRIAL = np.dtype(
    [
        *(("camera", "U16"), ("kind", "U16"), ("saved", "U8"), ("verdict", "U16"), ("marked", "?")),
        *((name, "f8") for name in ("score", "pce", "share", "low", "high", "ratio", "rate", "f1")),
    ]
)
"""`f1` compares the mask with the true piece. A figure that the result lacks is NaN."""

Shown = tuple[np.ndarray, np.ndarray | None]
"""A photo, and the mask of its piece if it has one."""


def studies(photos: Path, sets: Path) -> dict[str, Callable[[], Arrays]]:
    """Every study, by a name that starts with its part of the page."""
    found = {f"share {name}": partial(shares, photos, sets, name) for name in CAMERAS}
    found |= {f"growth {name}": partial(growth, photos, sets, name) for name in GROWING}
    return found | {"pieces": partial(planted_pieces, photos)}


def _centres(files: Sequence[Path], most: Size) -> list[np.ndarray]:
    """The centre of each photo that has the first one's size."""
    frame = size_of(read_photo(files[0]).pixels)
    geometry = Geometry.choose(frame, (min(frame[0], most[0]), min(frame[1], most[1])))
    return [geometry.cut(each) for path in files if size_of(each := read_photo(path).pixels) == frame]


def _case(photos: Path, sets: Path, name: str, size: Size) -> tuple[dict[str, list[np.ndarray]], ...]:
    """The enrolled photos by role; and the "genuine" and "foreign" ones. Roles are split by time."""
    if name in SETS:
        files, others, counts = files_of(sets, name), foreign_files(sets, name), SETS[name].counts
    else:
        folders = [photos / name / role for role in (*ROLES, "genuine")]
        files = sorted((path for folder in folders for path in folder.iterdir()), key=lambda path: path.name)
        others, counts = evenly(sorted((photos / "lewis").iterdir()), 10), MOST
    counts = Counts(*map(min, vars(counts).values(), vars(MOST).values()))
    own = _centres(evenly(files, min(len(files), sum(vars(counts).values()) + 2)), size)
    dealt = deal(len(own), counts, "time", np.random.default_rng(SEED))
    reference, private, _, public, genuine = ([own[index] for index in role] for role in dealt)
    roles = {"reference": reference, "private": private, "public": public}
    return roles, {"genuine": genuine, "foreign": _centres(others, size_of(own[0]))}


def _row(name: str, kind: str, quality: int | None, result: PhotoResult, truth: np.ndarray | None) -> tuple:
    share, ratio, marked = result.planted_share, result.likelihood_ratio, bool(result.regions)
    f1 = np.nan
    if truth is not None:
        mask = result.map.mask() > 0 if result.map else np.zeros_like(truth)
        f1 = 2 * np.sum(mask & truth) / (mask.sum() + truth.sum())
    return (
        *(name, kind, f"JPEG {quality}" if quality else "lossless", result.verdict, marked),
        result.pooled.score if result.pooled else np.nan,
        result.attribution.pce if result.attribution else np.nan,
        *(vars(share).values() if share else [np.nan] * 3),
        ratio.value if ratio else np.nan,
        np.nan if result.detection_rate is None else result.detection_rate,
        f1,
    )


def _trials(camera: Path, name: str, kind: str, quality: int | None, shown: Sequence[Shown]) -> list[tuple]:
    found = examine(camera, [saved(pixels, quality) for pixels, _ in shown], search=False, maps=True)
    return [
        _row(name, kind, quality, result, truth)
        for result, (_, truth) in zip(found.results, shown, strict=True)
    ]


def _shape(rng: np.random.Generator, size: Size, number: int) -> np.ndarray:
    """A mask of 5% to 10% of the frame: in turn an ellipse, a rectangle, a triangle and a ragged blot."""
    corners = (64, 4, 3, 12)[number % 4]
    angles = (np.arange(corners) + 0.5) * 2 * np.pi / corners
    radii = rng.uniform(0.6, 1.2, corners) if corners == 12 else np.ones(corners)
    points = (
        radii
        * (rng.uniform(1, 1.8) * np.cos(angles) + 1j * np.sin(angles))
        * np.exp(1j * rng.uniform(0, np.pi))
    )
    area = abs(np.sum(np.imag(points.conj() * np.roll(points, -1)))) / 2
    points *= np.sqrt(rng.uniform(0.05, 0.1) * size[0] * size[1] / area)
    xs, ys = (
        each + rng.uniform(-each.min(), side - each.max())
        for each, side in zip((points.real, points.imag), size, strict=True)
    )
    image = Image.new("1", size)
    ImageDraw.Draw(image).polygon(list(zip(xs, ys, strict=True)), fill=1)
    return np.asarray(image)


def _pasted(host: np.ndarray, piece: np.ndarray, mask: np.ndarray) -> Shown:
    return np.where(mask[..., None], piece, host), mask


def _blended(host: np.ndarray, piece: np.ndarray, mask: np.ndarray) -> Shown:
    opacity = Image.fromarray(mask).convert("L").filter(ImageFilter.GaussianBlur(SOFT_EDGE))
    return np.asarray(Image.composite(Image.fromarray(piece), Image.fromarray(host), opacity)), mask


def _moved(rng: np.random.Generator, pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A photo, shifted so that another part of it lies under the mask."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    while True:
        shift = rng.integers(
            np.subtract((rows[-1], columns[-1]), mask.shape) + 1, (rows[0] + 1, columns[0] + 1)
        )
        if np.abs(shift).max() >= LEAST_MOVE:
            return np.roll(pixels, shift, axis=(0, 1))


def maps(photos: Path, sets: Path, name: str) -> np.ndarray:
    """A `TRIAL` for untouched photos, and for each kind of pasted piece in every shape and saving."""
    roles, asked = _case(photos, sets, name, FRAME)
    genuine, foreign, rng = asked["genuine"], asked["foreign"], np.random.default_rng(SEED)

    def pasted(kind: str, number: int) -> Shown:
        host, other = (genuine[(number + ahead) % len(genuine)] for ahead in (0, len(genuine) // 2))
        mask, soft = _shape(rng, size_of(host), number), kind == "pasted soft"
        own = number >= PIECES // 2 if soft else kind == "pasted own"
        piece = _moved(rng, other, mask) if own else foreign[number % len(foreign)]
        return (_blended if soft else _pasted)(host, piece, mask)

    rows = []
    with enrolled(**roles) as camera:
        for first, quality in enumerate(SAVINGS):
            for kind in PASTED:
                shown = [pasted(kind, number) for number in range(first, PIECES, len(SAVINGS))]
                rows += _trials(camera, name, kind, quality, shown)
        for quality in (None, 90):
            rows += _trials(camera, name, "genuine", quality, [(pixels, None) for pixels in genuine])
    return np.array(rows, TRIAL)


def shares(photos: Path, sets: Path, name: str) -> Arrays:
    """Genuine photos, forgeries, and true photos that were planted as well."""
    roles, asked = _case(photos, sets, name, FRAME)
    genuine, foreign, rows = asked["genuine"], asked["foreign"], []
    # A third of the forgers has all the public photos, a third half of them, and a third four.
    estimates = [*attack.estimates(roles["public"], [4, len(roles["public"]) // 2, len(roles["public"])])]
    kinds = {
        "genuine": genuine,
        "forged": [attack.plant(foreign[n], estimates[n % 3], 1.0) for n in range(PLANTED)],
        "planted too": [attack.plant(genuine[n], estimates[n % 3], OWN_ALPHA) for n in range(PLANTED)],
    }
    with enrolled(**roles) as camera:
        for quality in (None, 90):
            for kind, some in kinds.items():
                rows += _trials(camera, name, kind, quality, [(pixels, None) for pixels in some])
    return {"trials": np.array(rows, TRIAL)}


def growth(photos: Path, sets: Path, name: str) -> Arrays:
    """Forgeries from all public photos at rising strengths, in a small region."""
    roles, asked = _case(photos, sets, name, SMALL)
    estimate, rows = attack.estimate(roles["public"]), []
    with enrolled(**roles) as camera:
        for alpha in ALPHAS:
            forged = [(attack.plant(pixels, estimate, alpha), None) for pixels in asked["foreign"]]
            for quality in (None, 90):
                rows += _trials(camera, name, str(alpha), quality, forged)
    return {"trials": np.array(rows, TRIAL)}


def planted_pieces(photos: Path) -> Arrays:
    """A square of each genuine `seneca` photo is replaced by one of another camera, with the fingerprint.

    That is planted at the natural strength, or as the whole of that photo would need it to match; or the
    square comes from one of `seneca`'s own forgeries.
    """
    files = {role: sorted((photos / "seneca" / role).iterdir()) for role in (*ROLES, "genuine")}
    genuine, foreign = (
        _centres(files.pop("genuine"), FRAME),
        _centres(sorted((photos / "lewis").iterdir()), FRAME),
    )
    estimate, rng = attack.estimate(_centres(files["public"], FRAME)), np.random.default_rng(SEED)

    def pieces(planted: Sequence[np.ndarray]) -> Iterator[Shown]:
        for number, host in enumerate(genuine):
            top, left = rng.integers(0, np.subtract(host.shape[:2], PIECE_SIDE) + 1)
            mask = np.zeros(host.shape[:2], bool)
            mask[top : top + PIECE_SIDE, left : left + PIECE_SIDE] = True
            yield _pasted(host, planted[number % len(planted)], mask)

    rows, given = [], _centres(sorted((photos / "seneca/forged").iterdir()), FRAME)
    with enrolled(**files) as camera:
        opened = open_camera(camera, METHOD)
        test = AttributionTest(opened.fingerprint.values, opened.support.rho_threshold)
        for quality in (None, 92):
            found = Forger(aim="rho", quality=quality).forge(foreign, [estimate], test)
            matching = [
                attack.plant(foreign[number], estimate, each.alpha) for number, _, each in found if each
            ]
            natural = [attack.plant(pixels, estimate, 1.0) for pixels in foreign]
            for kind, planted in (("to match", matching), ("at α 1", natural), ("its forgeries", given)):
                rows += _trials(camera, "seneca", kind, quality, [*pieces(planted)])
    return {"trials": np.array(rows, TRIAL)}
