"""The studies' results as a page, and as a list of what must not have happened."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from scipy import special

from benchmarks.reliability.tables import table
from benchmarks.validity.overlays import GRAINS, WATERMARKS
from benchmarks.validity.recipes import ACCIDENTS, ATTACKS, FOUND, Recipe
from benchmarks.validity.studies import STATED, Clean, Outcome, Shares, Stamped

TOLERATED = 1.25
MOST_INCONCLUSIVE, LEAST_CLEARED, LEAST_CAUGHT = 0.02, 0.9, 0.8
# Overlays on every photo that are known to be too faint to be found: on any camera, or on one.
UNSEEN = {("a coarse grain of σ 1", None), ("tiled text at 6%", "vivo")}
RECIPES = {recipe.name: recipe for recipe in (*FOUND, *ATTACKS, *ACCIDENTS)}
_VERDICTS = ("forged", "inconclusive", "consistent", "no_match")


def wrong(recipe: Recipe) -> str:
    """The verdict that a recipe must never get."""
    return "consistent" if recipe.forgery else "forged"


def too_many(alarms: int, trials: int, stated: float) -> bool:
    """Whether the 95% interval of the rate (Clopper–Pearson) lies wholly above what is tolerated."""
    return bool(special.bdtrc(alarms - 1, trials, TOLERATED * stated) < 0.025)


def _total(counters: Iterable[Counter[str]]) -> Counter[str]:
    return sum(counters, Counter())


@dataclass(frozen=True)
class Measured:
    """All that a run has found."""

    outcomes: Sequence[Outcome]
    shares: Sequence[Shares]
    clean: Sequence[Clean]
    stamped: Sequence[Stamped]

    def page(self) -> str:
        environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
        template = environment.from_string(Path(__file__).with_name("page.md.jinja").read_text("utf-8"))
        found = [each for each in FOUND if each.name.partition(": ")[0] not in WATERMARKS | GRAINS]
        return template.render(measured=self, found=found, attacks=ATTACKS, accidents=ACCIDENTS)

    def _verdicts(self, names: Sequence[str]) -> str:
        """The sum over some recipes of one kind. A wrong verdict is bold, with each camera's count."""
        by_camera = [
            _total(each.verdicts for each in self.outcomes if each.recipe in names and each.camera == camera)
            for camera in dict.fromkeys(each.camera for each in self.outcomes)
        ]
        counts = _total(by_camera)

        def said(verdict: str) -> str:
            text, parts = f"{counts[verdict]} `{verdict}`", (str(each[verdict]) for each in by_camera)
            return f"**{text}** ({', '.join(parts)})" if verdict == wrong(RECIPES[names[0]]) else text

        return ", ".join(said(verdict) for verdict in _VERDICTS if counts[verdict]) or "–"

    def recipes(self, recipes: Sequence[Recipe]) -> str:
        return table(("recipe", "verdicts"), ([each.name, self._verdicts([each.name])] for each in recipes))

    def marked(self) -> str:
        """The recipes in which every public photo has an overlay. The watermarks share a column."""
        columns = {"the watermarks": [*WATERMARKS]} | {name: [name] for name in GRAINS}
        kinds = dict.fromkeys(each.name.partition(": ")[2] for each in FOUND if ": " in each.name)
        rows = (
            [kind, *(self._verdicts([f"{name}: {kind}" for name in names]) for names in columns.values())]
            for kind in kinds
        )
        return table(("exhibit", *columns), rows)

    def watermarked(self, kind: str) -> Counter[str]:
        """The verdicts on the genuine photos or the forgeries, where the public photos have a watermark."""
        starts = tuple(f"{name}: a {kind}" for name in WATERMARKS)
        return _total(each.verdicts for each in self.outcomes if each.recipe.startswith(starts))

    def overlays(self) -> str:
        def row(name: str) -> list[object]:
            own, of, foreign, tried, mixed, told = np.sum(
                [each[2:] for each in self.stamped if each.overlay == name], 0
            )
            return [name, f"{foreign} of {tried}", mixed, f"{own} of {of}", told]

        header = "on every photo", "foreign photos matched", "groups of two cameras", "own photos matched"
        names = dict.fromkeys(each.overlay for each in self.stamped)
        return table((*header, "cameras told of it"), map(row, names))

    def matching(self) -> Counter[str]:
        """The verdicts on the genuine photos of the clean enrolments that match."""
        return _total(each.verdicts for each in self.clean)

    def rates(self) -> str:
        def row(stated: float) -> list[object]:
            counts = [
                (int(np.sum(each.p_values <= stated)), len(each.p_values), each.camera) for each in self.clean
            ]
            alarms, trials = (sum(each[part] for each in counts) for part in (0, 1))
            worst = min(counts, key=lambda each: special.bdtrc(each[0] - 1, each[1], stated))
            beyond = sum(too_many(*each[:2], stated) for each in counts)
            return [
                stated,
                f"{alarms} of {trials:,}",
                "{} of {} (`{}`)".format(*worst),
                f"{beyond} of {len(counts)}",
            ]

        header = "stated rate", "p-values at most that", "in the worst enrolment"
        return table((*header, f"enrolments above {TOLERATED} times it"), map(row, STATED))

    def planted(self) -> str:
        def cell(shares: list[float]) -> str:
            return f"{np.median(shares):.2f} ({len(shares)})" if shares else "–"

        rows = (
            ["lossless", *(cell(each.lossless) for each in self.shares)],
            ["JPEG 90", *(cell(each.compressed) for each in self.shares)],
        )
        return table(("saved", *(f"`{each.camera}`" for each in self.shares)), rows)

    def faults(self) -> Iterator[str]:
        """Every wrong verdict that is not known to be beyond the method, and every target that is missed."""
        for name, camera, verdicts in self.outcomes:
            if (count := verdicts[wrong(RECIPES[name])]) and not RECIPES[name].wins:
                yield f"{camera}, {name}: {count} {wrong(RECIPES[name])}"
        for each in self.stamped:
            if (each.foreign_matched or each.mixed_groups) and UNSEEN.isdisjoint(
                [(each.overlay, None), (each.overlay, each.camera)]
            ):
                yield f"{each.camera}, {each.overlay} on every photo: taken for one camera"
        for camera, p_values, _ in self.clean:
            for stated in STATED:
                if too_many(int(np.sum(p_values <= stated)), len(p_values), stated):
                    yield f"{camera}: too many false alarms at {stated}"
        for counts, verdict, least, most in (
            (self.matching(), "inconclusive", 0, MOST_INCONCLUSIVE),
            (self.watermarked("genuine"), "consistent", LEAST_CLEARED, 1),
            (self.watermarked("forgery"), "forged", LEAST_CAUGHT, 1),
        ):
            if not least <= counts[verdict] / counts.total() <= most:
                yield f"{counts[verdict]} of {counts.total()} are {verdict}, not {least:.0%} to {most:.0%}"
