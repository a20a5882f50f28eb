"""The page's tables on the whole photo sets: a row for each camera."""

from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks.reliability.sets import SETS
from benchmarks.reliability.tables import ALARMS, Results, alarms, part, table, tally
from benchmarks.reliability.tasks import FOREIGN, MATCHING, STRICT_PFA, WARPED
from sensorprint.lab.records import Arrays
from sensorprint.lab.trials import GENUINE


def _name(name: str) -> str:
    return f"`{name}`" if SETS[name].design else f"**`{name}`**"


def _kind(trials: np.ndarray, kind: str, *, forged: bool = False) -> np.ndarray:
    return trials[(trials["kind"] == kind) & ((trials["stolen"] > 0) == forged)]


def credits() -> str:
    rows = (
        [_name(name), each.camera, each.photos, f"[{each.repository}]({each.address})", each.licence]
        for name, each in SETS.items()
    )
    return table(("set", "camera", "photos", "from", "licence"), rows)


def blank(results: Results) -> list[str]:
    """The sets that show no fingerprint, so that every genuine photo is inconclusive."""
    outcomes = {study.camera: _kind(trials, GENUINE)["outcome"] for study, trials in part(results, "sets")}
    return [name for name, found in outcomes.items() if len(found) and (found == "inconclusive").all()]


def clean_strays(results: Results) -> str:
    """How many of the sets' enrolled photos were called strays."""
    cases = [(study.counts, trials) for study, trials in part(results, "sets") if len(trials)]
    named = sum(trials["strays"][0] for _, trials in cases)
    return f"{named} of {sum(each.reference + each.private + each.public for each, _ in cases)}"


def verdicts(results: Results) -> str:
    def rows() -> Iterator[list[object]]:
        for study, trials in part(results, "sets"):
            genuine = _kind(trials, GENUINE)
            outcomes = ("consistent", "no_match", "inconclusive", "forged")
            yield [
                _name(study.camera),
                study.roles,
                tally(genuine["matched"]),
                *(np.sum(genuine["outcome"] == outcome) for outcome in outcomes),
                tally(_kind(trials, WARPED)["matched"]),
                tally(_kind(trials, FOREIGN)["matched"]),
                tally(_kind(trials, MATCHING, forged=True)["outcome"] == "forged"),
                tally(_kind(trials, WARPED, forged=True)["outcome"] == "consistent"),
            ]

    genuine = "genuine, matched", "`consistent`", "`no_match`", "`inconclusive`", "`forged`"
    others = "warped, matched", "foreign, matched", "forgeries caught", "warped forgeries, `consistent`"
    return table(("set", "roles", *genuine, *others), rows())


def tiles(results: Results) -> str:
    def rows() -> Iterator[list[object]]:
        for study, trials in part(results, "set tiles"):
            genuine = _kind(trials, GENUINE)
            yield [_name(study.camera), *alarms(genuine), f"{genuine['matched'].mean():.0%}"]
        genuine = _kind(np.concatenate([trials for _, trials in part(results, "set tiles")]), GENUINE)
        yield ["all", *alarms(genuine), f"{genuine['matched'].mean():.0%}"]

    return table(("set", *ALARMS, "matched"), rows())


def strangers(comparisons: np.ndarray) -> str:
    def cells(some: np.ndarray) -> Iterator[str]:
        for name in ("whole", "tile"):
            tried = some[some["part"] == name]
            yield from (tally(tried["matched"]), f"{tried['pce'].max():.0f}")

    sibling = np.array([SETS[row["photos"]].sibling == row["against"] for row in comparisons])
    groups = {"every other model": comparisons[~sibling]}
    for name in dict.fromkeys(comparisons[sibling]["photos"]):
        groups[f"`{name}` against `{SETS[name].sibling}`"] = comparisons[
            sibling & (comparisons["photos"] == name)
        ]
    header = (
        "photos against the fingerprint of",
        "whole frames matched",
        "top PCE",
        "tiles matched",
        "top PCE",
    )
    return table(header, ([name, *cells(some)] for name, some in groups.items()))


def periods(peaks: Mapping[str, Arrays]) -> str:
    rows = (
        [
            _name(name),
            " and ".join(str(tuple(vector)) for vector in found["lattice"].tolist()),
            *("{:+.1f} → {:+.1f}".format(*found[key]) for key in ("own", "photo")),
        ]
        for name, found in peaks.items()
        if found
    )
    return table(("set", "steps (x, y)", "autocorrelation", "correlation with another photo"), rows)


def headline(results: Results, comparisons: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """Names and hits, for the table at the top of the page."""
    whole, tiled = (
        np.concatenate([each for _, each in part(results, name)]) for name in ("sets", "set tiles")
    )
    return [
        (
            f"Genuine photos of the whole sets called `forged` at {STRICT_PFA:.1%}, tiles included (real)",
            _kind(np.concatenate([whole, tiled]), GENUINE)["outcome"] == "forged",
        ),
        (
            "Forgeries against those sets caught (real)",
            _kind(whole, MATCHING, forged=True)["outcome"] == "forged",
        ),
        ("Photos and tiles that match another set's fingerprint (real)", comparisons["matched"]),
    ]
