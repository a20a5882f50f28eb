"""The trials on copies as Markdown tables."""

from collections.abc import Mapping

import numpy as np

from benchmarks.reliability.tables import LOOSE_PFA, percent, table
from sensorprint.lab.records import Arrays

Found = Mapping[str, Arrays]


def part(found: Found, name: str, section: str = "copies") -> np.ndarray:
    """The trials of every study of one part."""
    return np.concatenate(
        [each["trials"] for key, each in found.items() if key.startswith(f"{section} {name}")]
    )


def _cases(trials: np.ndarray) -> dict[str, np.ndarray]:
    return {case: trials[trials["case"] == case] for case in dict.fromkeys(trials["case"].tolist())}


def count(trials: np.ndarray, kind: str, verdict: str) -> str:
    """How many photos of a kind got a verdict, or were "matched"."""
    some = trials[trials["kind"] == kind]
    hits = some["matched"] if verdict == "matched" else some["verdict"] == verdict
    return f"{hits.sum():,} of {len(some):,}" if len(some) else "–"


def verdicts(trials: np.ndarray, title: str) -> str:
    columns = ("forged", "forged"), ("genuine", "consistent"), ("genuine", "forged")
    rows = ([case, *(count(some, *each) for each in columns)] for case, some in _cases(trials).items())
    return table((title, "forgeries caught", "genuine `consistent`", "genuine `forged`"), rows)


def limits(trials: np.ndarray) -> str:
    columns = ("genuine", "matched"), ("forged", "forged"), ("forged small", "forged"), ("genuine", "forged")
    rows = (
        [*case.split(), *(count(some, *each) for each in columns)] for case, some in _cases(trials).items()
    )
    header = (
        "genuine matched",
        "caught, planted before the edit",
        "caught, planted from copies",
        "genuine `forged`",
    )
    return table(("scale", "JPEG", *header), rows)


def alarms(trials: np.ndarray) -> str:
    """A photo that was not placed cannot be accused, so the rates count only those that were tested."""

    def row(name: str, some: np.ndarray) -> list[str]:
        tested = some[np.isfinite(some["p"])]
        rates = tested["verdict"] == "forged", tested["p"] <= LOOSE_PFA, tested["verdict"] == "inconclusive"
        return [name, f"{len(tested):,} of {len(some):,}", *map(percent, rates)]

    header = (
        "camera, public photos",
        "tested",
        "`forged` at 0.001",
        f"`forged` at {LOOSE_PFA}",
        "`inconclusive`",
    )
    return table(header, (row(*each) for each in {**_cases(trials), "all": trials}.items()))
