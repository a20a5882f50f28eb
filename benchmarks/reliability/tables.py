"""Trials to Markdown tables. A rate comes with its 95% interval, or as a count."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import special

from benchmarks.reliability.studies import SIMULATED, SPLITS, Study
from benchmarks.reliability.tasks import COMPRESSED, DEGRADATIONS, LOSSLESS, STRICT_PFA
from sensorprint.lab.rates import Rate, detection_rate, share
from sensorprint.lab.trials import GENUINE

Results = Sequence[tuple[Study, np.ndarray]]
LOOSE_PFA = 0.03
SIGNS = {"L": -1, "V": 1, "echo": -1}


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def percent(hits: np.ndarray) -> str:
    rate = share(int(hits.sum()), len(hits))
    return f"{rate.value:.2%} ({100 * rate.low:.2f}–{100 * rate.high:.2f})"


def tally(hits: np.ndarray) -> str:
    return f"{hits.sum():,} of {len(hits):,}" if len(hits) else "–"


def part(results: Results, name: str) -> Results:
    return [(study, trials) for study, trials in results if study.part == name]


def genuine(results: Results, split: str, kind: str = GENUINE) -> np.ndarray:
    """The genuine trials of one kind on all real cameras and regions."""
    return np.concatenate(
        [
            trials[trials["kind"] == kind]
            for study, trials in part(results, "alarms")
            if study.split == split and study.camera != SIMULATED
        ]
    )


def textbook_p(trials: np.ndarray) -> np.ndarray:
    """V/√(3k), read as a standard normal."""
    return special.ndtr(-trials["V"] / np.sqrt(3 * np.maximum(trials["tested"], 1)))


def alarms(trials: np.ndarray) -> list[str]:
    rates = trials["outcome"] == "forged", trials["echo"] <= LOOSE_PFA, trials["outcome"] == "inconclusive"
    return [f"{len(trials):,}", *map(percent, rates)]


ALARMS = ("trials", f"`forged` at {STRICT_PFA}", f"`forged` at {LOOSE_PFA}", "`inconclusive`")


def alarms_in_all(results: Results) -> str:
    groups = {split: genuine(results, split) for split in SPLITS}
    rows = ([split, *alarms(each), percent(textbook_p(each) <= STRICT_PFA)] for split, each in groups.items())
    return table(("split", *ALARMS, f"textbook V at {STRICT_PFA}"), rows)


def alarms_by_camera(results: Results) -> str:
    """Both splits together."""
    groups = defaultdict(list)
    for study, trials in sorted(part(results, "alarms"), key=lambda pair: (pair[0].label, pair[0].size)):
        groups[study.label, study.roles, study.region].append(trials[trials["kind"] == GENUINE])
    rows = ([*names, *alarms(np.concatenate(some))] for names, some in groups.items())
    return table(("camera", "roles", "region", *ALARMS), rows)


def alarms_degraded(results: Results) -> str:
    rows = (
        [kind, *alarms(np.concatenate([genuine(results, split, kind) for split in SPLITS]))]
        for kind in DEGRADATIONS
    )
    return table(("questioned photo", *ALARMS), rows)


def _forged(trials: np.ndarray, kind: str, stolen: int) -> np.ndarray:
    return trials[(trials["kind"] == kind) & (trials["stolen"] == stolen)]


def _pd(trials: np.ndarray, forged: np.ndarray) -> dict[str, Rate]:
    null = trials[trials["kind"] == GENUINE]
    return {
        name: detection_rate(sign * null[name], sign * forged[name], LOOSE_PFA)
        for name, sign in SIGNS.items()
    }


def _caught(forged: np.ndarray) -> Rate:
    return share(int(np.sum(forged["outcome"] == "forged")), len(forged))


def power_all_stolen(results: Results) -> str:
    def rows() -> Iterator[list[object]]:
        for study, trials in part(results, "power"):
            for kind, saved in ((LOSSLESS, "lossless"), (COMPRESSED, "JPEG 90")):
                pd = _pd(trials, forged := _forged(trials, kind, study.counts.public))
                where = f"{study.label}, {study.roles}, {study.region}"
                yield [where, study.split, saved, len(forged), *pd.values()]

    return table(("camera, roles, region", "split", "saved", "forgeries", *SIGNS), rows())


def power_by_stolen(results: Results) -> str:
    def rows() -> Iterator[list[object]]:
        for study, trials in part(results, "power"):
            for stolen in sorted({1, 4, 16} & set(study.task.forgers[LOSSLESS][:-1])):
                pds = [_pd(trials, _forged(trials, kind, stolen)) for kind in (LOSSLESS, COMPRESSED)]
                yield [study.label, stolen, *(rate for pd in pds for rate in pd.values())]

    return table(("camera", "N", *SIGNS, *(f"{name}, JPEG 90" for name in SIGNS)), rows())


def worst_lead(results: Results) -> str:
    """The echo test's least lead over the better of L and V, at any N, and where it occurs."""
    leads = []
    for study, trials in part(results, "power"):
        for kind, counts in study.task.forgers.items():
            for stolen in counts:
                pd = _pd(trials, _forged(trials, kind, stolen))
                lead = pd["echo"].value - max(pd["L"].value, pd["V"].value)
                leads.append((lead, f"{study.label}, N = {stolen}, {kind}"))
    return "{:+.3f}, for {}".format(*min(leads))


def naming(results: Results) -> str:
    def rows() -> Iterator[list[object]]:
        for name in ("power", "attacks"):
            for study, trials in part(results, name):
                forged = trials[(trials["stolen"] > 0) & (trials["stolen"] < study.counts.public)]
                if len(forged):
                    few = forged[forged["stolen"] <= 4]
                    found = share(int(few["named_rightly"].sum()), int(few["stolen"].sum()))
                    where = f"{study.label}, {study.region}"
                    yield [where, f"{len(forged):,}", percent(forged["named_wrongly"] > 0), found]

    return table(("camera", "forgeries", "lists with an unused photo", "stolen photos named, N ≤ 4"), rows())


def attacks(results: Results) -> str:
    """A row for each attack, and a column for each study."""

    def cell(study: Study, trials: np.ndarray, kind: str) -> str:
        if not len(forged := _forged(trials, kind, study.counts.public)):
            return "–"
        pd = _pd(trials, forged)
        return f"{tally(forged['outcome'] == 'forged')} [{pd['L'].value:.2f}, {pd['V'].value:.2f}]"

    studies = part(results, "attacks")
    kinds = dict.fromkeys(kind for study, _ in studies for kind in study.task.forgers)
    header = (f"{study.label}, {study.region}, {study.roles}" for study, _ in studies)
    return table(("attack", *header), ([kind, *(cell(*each, kind) for each in studies)] for kind in kinds))


def headline(results: Results, more: Sequence[tuple[str, np.ndarray]]) -> str:
    """The figures that matter most, and `more` names with their hits."""
    real = np.concatenate([genuine(results, split) for split in SPLITS])
    attacked = [
        (study, kind, _forged(trials, kind, study.counts.public))
        for study, trials in part(results, "attacks")
        for kind in study.task.forgers
    ]
    largest = max(study.size for study, _, _ in attacked)
    full = np.concatenate([forged for study, _, forged in attacked if study.size == largest])
    study, kind, weakest = min(
        (each for each in attacked if len(each[2])), key=lambda each: _caught(each[2]).value
    )
    figures = [
        (f"Genuine photos called `forged` at a stated {STRICT_PFA:.1%} (real)", real["outcome"] == "forged"),
        (f"The same at a stated {LOOSE_PFA:.0%} (real)", real["echo"] <= LOOSE_PFA),
        ("Genuine photos left `inconclusive` (real)", real["outcome"] == "inconclusive"),
        ("Forgeries of {}×{} caught, over every attack (real)".format(*largest), full["outcome"] == "forged"),
        (
            f"Caught in the weakest case: {kind}, {study.region}, N = {study.counts.public}, {study.label}",
            weakest["outcome"] == "forged",
        ),
    ]
    return table(
        ("", "rate", "trials"), ([name, percent(hits), f"{len(hits):,}"] for name, hits in (*figures, *more))
    )
