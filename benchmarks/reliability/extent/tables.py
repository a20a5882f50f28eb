"""The trials on shares, likelihood ratios and maps as Markdown tables."""

from collections.abc import Iterator

import numpy as np

from benchmarks.reliability import tables
from benchmarks.reliability.copies.tables import Found, part
from benchmarks.reliability.extent.studies import ALPHAS, DESIGN, PASTED
from benchmarks.reliability.studies import SIMULATED
from benchmarks.reliability.tables import Results, table, tally
from benchmarks.reliability.tasks import WARPED
from sensorprint.lab.trials import GENUINE

TESTED = ("forged", "consistent")
STRONG_PCE = 500


def _by(trials: np.ndarray, *keys: str) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    values = trials[list(keys)].tolist()
    for value in dict.fromkeys(values):
        yield value, trials[[each == value for each in values]]


def _name(camera: str) -> str:
    return f"`{camera}`" if camera in DESIGN else f"**`{camera}`**"


def _median(values: np.ndarray, form: str = "z.2f") -> str:
    return format(np.nanmedian(values), form) if np.isfinite(values).any() else "–"


def _covering(trials: np.ndarray, kind: str, truth: float) -> str:
    some = trials[(trials["kind"] == kind) & np.isfinite(trials["share"])]
    return tally((some["low"] <= truth) & (truth <= some["high"]))


def shares(found: Found) -> str:
    trials = part(found, "share", "extent")

    def row(name: str, some: np.ndarray) -> list[str]:
        forged = some[some["kind"] == "forged"]
        groups = [forged[forged["saved"] == saved] for saved in ("lossless", "JPEG 90")]
        groups += [some[some["kind"] == kind] for kind in ("genuine", "planted too")]
        covering = _covering(some, "forged", 1), _covering(some, "genuine", 0)
        return [name, *(_median(each["share"]) for each in groups), *covering]

    rows = [row(_name(camera), some) for (camera,), some in _by(trials, "camera")]
    header = (
        "forgeries",
        "… as JPEG 90",
        "genuine",
        "true and planted",
        "forgeries covering 1",
        "genuine covering 0",
    )
    return table(("camera", *header), [*rows, row("all", trials)])


def growth(found: Found) -> str:
    rows = (
        [
            _name(camera),
            saved,
            *(_median(some[some["kind"] == str(alpha)]["score"], ".1f") for alpha in ALPHAS),
            tally(some["verdict"] == "forged"),
            np.sum(some["verdict"] == "inconclusive"),
        ]
        for (camera, saved), some in _by(part(found, "growth", "extent"), "camera", "saved")
    )
    return table(("camera", "saved", *(f"α {alpha}" for alpha in ALPHAS), "`forged`", "`inconclusive`"), rows)


def cllr(forged: np.ndarray, genuine: np.ndarray) -> float:
    """Brümmer and du Preez's cost of likelihood ratios: 0 is perfect, and always answering 1 costs 1."""
    return float(np.mean(np.log2(1 + 1 / forged)) + np.mean(np.log2(1 + genuine))) / 2


def ratios(found: Found, results: Results) -> str:
    """The cameras of the table of shares together, and then the hard cases of the sections on power."""
    whole = part(found, "share", "extent")
    cases = {"those above": (whole[whole["kind"] == "forged"], whole[whole["kind"] == "genuine"])}
    for study, trials in (*tables.part(results, "power"), *tables.part(results, "attacks")):
        if study.split == "random":
            name = SIMULATED if study.camera == SIMULATED else _name(study.camera)
            forged = trials[(trials["stolen"] > 0) & (trials["kind"] != WARPED)]
            cases[f"{name}, {study.region}, {study.roles}"] = forged, trials[trials["kind"] == GENUINE]

    def rows() -> Iterator[list[str]]:
        for name, pair in cases.items():
            forged, genuine = (each["ratio"][np.isfinite(each["ratio"])] for each in pair)
            if len(forged) and len(genuine):
                misleading = forged < 1, genuine > 1, genuine > 10
                yield [name, f"{cllr(forged, genuine):.2f}", *map(tally, misleading)]

    return table(("camera", "Cllr", "forgeries below 1", "genuine above 1", "genuine above 10"), rows())


def missing(trials: np.ndarray) -> str:
    """Each camera, and then those with a strong fingerprint, those outside the design, and all."""

    def row(name: str, some: np.ndarray) -> list[str]:
        pasted, genuine = some[some["kind"] != "genuine"], some[some["kind"] == "genuine"]
        kinds = (*(pasted[pasted["kind"] == kind] for kind in PASTED), pasted)
        mapped = genuine[np.isin(genuine["verdict"], TESTED)]
        counts = pasted["f1"] > 0, pasted["verdict"] == "forged", mapped["marked"]
        scores = (f"{each['f1'].mean():.2f}" for each in kinds)
        return [name, _median(pasted["pce"], ",.0f"), *scores, *map(tally, counts)]

    cameras = {camera: some for (camera,), some in _by(trials, "camera")}
    clear = [
        name
        for name, some in cameras.items()
        if np.median(some[some["kind"] != "genuine"]["pce"]) >= STRONG_PCE
    ]
    strong, unseen = np.isin(trials["camera"], clear), ~np.isin(trials["camera"], DESIGN)
    groups = {_name(camera): some for camera, some in cameras.items()}
    groups |= {"strong": trials[strong], "**strong**": trials[strong & unseen]}
    groups |= {"all": trials, "**all**": trials[unseen]}
    header = "other camera", "same camera", "soft edge", "mean F1", "pieces found", "called `forged`"
    rows = (row(name, some) for name, some in groups.items() if len(some))
    return table(("camera", "median PCE", *header, "untouched photos marked"), rows)


def pieces(found: Found) -> str:
    rows = (
        [
            kind,
            saved,
            tally(some["verdict"] == "forged"),
            tally((some["verdict"] == "forged") & (some["f1"] > 0)),
        ]
        for (kind, saved), some in _by(part(found, "pieces", "extent"), "kind", "saved")
    )
    return table(("planted", "saved", "`forged`", "and marked on the piece"), rows)
