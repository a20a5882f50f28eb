"""What an experiment does: its regions, counts, forger and seed, and the defaults of each named one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Any, Literal, get_args

from sensorprint.attack.forger import Forger
from sensorprint.attribution.scores import MIN_SIDE
from sensorprint.errors import UsageError
from sensorprint.geometry.placement import Size
from sensorprint.geometry.region import parse_crop
from sensorprint.lab.sources import Counts, Folders, Source, Split, Tiles
from sensorprint.roles import MINIMUM

Name = Literal["paper", "figure-1", "setup-a", "setup-b", "limits"]

# Setup a's curve, as shares of Nc.
_CURVE = (1 / 60, 1 / 30, 1 / 10, 1 / 6, 1 / 3, 1 / 2, 2 / 3, 5 / 6, 1)
# What a name leaves out, whatever the options say.
_FORCED: dict[str, Any] = {
    "figure-1": {"forged": 0, "genuine": 0, "fixed": 1},
    "setup-a": {"forged": 0},
    "paper": {},
}


@dataclass(frozen=True)
class Plan:
    """Every parameter of a run. The defaults are those of Barni et al. 2018, section IV.

    sizes: regions, each (width, height).
    reference, threshold: photos for the fingerprint, and for the threshold on ρ.
    private, candidates: each count of photos for the line is tried with each Nc.
    genuine, forged: questioned photos of each kind in setup b, for each camera.
    stolen, shares: the values of N in setup b, as counts and as shares of Nc.
    fixed: forgeries for setup a and figure 1, which use the first Nc.
    draws, draws_pfa: setup a's random sets of Nc/10 candidates, and its false-alarm rate.
    roc_pfa: where setup b reads the ROC curve. verdict_pfa: the stated rate of the verdicts.
    published_only: leave out all but L and V.
    """

    name: Name = "paper"
    sizes: tuple[Size, ...] = ((1936, 1296), (1024, 1024))
    reference: int = 100
    threshold: int = 300
    private: tuple[int, ...] = (300,)
    candidates: tuple[int, ...] = (600, 1000)
    genuine: int = 300
    forged: int = 300
    stolen: tuple[int, ...] = (4, 300, 600)
    shares: tuple[float, ...] = (1.0,)
    fixed: int = 10
    draws: int = 30_000
    draws_pfa: float = 0.001
    roc_pfa: float = 0.03
    verdict_pfa: float = 0.001
    forger: Forger = field(default_factory=Forger)
    split: Split = "random"
    published_only: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "sizes", tuple(dict.fromkeys(map(region_size, self.sizes))))
        for name in ("private", "candidates", "stolen", "shares"):
            value = getattr(self, name)
            values = value if isinstance(value, Sequence) else [value]
            object.__setattr__(self, name, tuple(sorted(set(values))))
        least = {"reference": 1, "private": 3, "public": 4} if self.published_only else MINIMUM
        lowest = {
            "reference": (self.reference, least["reference"]),
            "private": (min(self.private, default=0), least["private"]),
            "candidates": (min(self.candidates, default=0), least["public"]),
            "threshold": (self.threshold, 2),
            "genuine": (self.genuine, self.name != "figure-1"),
            "forged": (self.forged, self.name not in ("figure-1", "setup-a")),
            "stolen": (min(self.stolen, default=1), 1),
            "fixed": (self.fixed, self.name in ("figure-1", "setup-a")),
            "draws": (self.draws, 100),
            "seed": (self.seed, 0),
        }
        for name, (value, minimum) in lowest.items():
            if value < minimum:
                raise UsageError(
                    f"The experiment needs `{name}` to be at least {minimum:d}, but it is {value}. "
                    "Ask for more, or give more photos."
                )
        if not self.sizes or not all(0 < share <= 1 for share in self.shares):
            raise UsageError("An experiment needs a region size, and shares above 0 and at most 1.")
        if not all(0 < pfa < 1 for pfa in (self.draws_pfa, self.roc_pfa, self.verdict_pfa)):
            raise UsageError("A false-alarm rate must lie between 0 and 1, such as 0.03.")
        if self.split not in get_args(Split):
            raise UsageError(f"There is no split {self.split!r}. Choose random or time.")
        if self.forged and not self.stolen_of(self.candidates[-1]):
            raise UsageError(f"No count of stolen photos is within the {self.candidates[-1]} candidates.")

    def stolen_of(self, candidates: int) -> list[int]:
        """Setup b's values of N for one Nc."""
        counts = {*self.stolen, *(max(1, round(share * candidates)) for share in self.shares)}
        return sorted(count for count in counts if count <= candidates and self.forged)

    @property
    def curve(self) -> list[int]:
        """The values of N for the fixed forgeries."""
        counts = {4, *(max(4, round(share * self.candidates[0])) for share in _CURVE)}
        return [self.example] if self.name == "figure-1" else sorted(counts) if self.fixed else []

    @property
    def example(self) -> int:
        """Figure 1's N. It shows three times as many candidates: 100 of 300 in the paper."""
        return max(4, round(self.candidates[0] / 6))

    @property
    def k(self) -> int:
        """Candidates in each of setup a's draws: 60 of 600 in the paper."""
        return max(2, round(self.candidates[0] / 10))

    def in_setup_b(self, candidates: int, photo: int, stolen: int) -> bool:
        """Whether setup b, at this Nc, tries a photo forged from so many, or a genuine one for 0."""
        return photo < self.forged and stolen in self.stolen_of(candidates) if stolen else self.forged > 0

    def is_fixed(self, photo: int, stolen: int) -> bool:
        """Whether setup a or figure 1 tries a photo forged from so many, or a genuine one for 0."""
        return photo < self.fixed and stolen in self.curve if stolen else self.fixed > 0

    def counts(self, source: Source) -> Counts:
        """The photos to ask of `source`, with spare genuine ones for those that fail attribution."""
        genuine, folders = ceil(self.genuine / 0.8), folders_of(source)
        others = self.threshold + self.private[-1] + self.candidates[-1]
        if folders is not None:
            spare = len(folders.victim) - others - (0 if folders.flats else self.reference)
            genuine = max(self.genuine, min(genuine, spare))
        foreign = max(self.forged, self.fixed)
        return Counts(self.reference, self.private[-1], self.threshold, self.candidates[-1], genuine, foreign)


def region_size(size: str | Size) -> Size:
    """Check a region given as "WxH" or (width, height)."""
    try:
        parsed = parse_crop(size)
    except UsageError:
        parsed = None
    if not isinstance(parsed, tuple) or min(parsed) < MIN_SIDE or max(parsed) > 2**14:
        raise UsageError(
            f"The size {size!r} is not valid. Give sides from {MIN_SIDE} to 16384, as in 256x256."
        )
    return parsed


def folders_of(source: Source) -> Folders | None:
    """The files behind a source of real photos."""
    return source.folders if isinstance(source, Tiles) else source if isinstance(source, Folders) else None


def make_plan(name: Name, source: Source, *, quick: bool = False, **options: Any) -> Plan:
    """The named experiment, cut down to what `source` has; `options` are fields of `Plan` and always win."""
    if name not in get_args(Name):
        raise UsageError(f"There is no experiment {name!r}. Choose {', '.join(get_args(Name))}.")
    if unknown := options.keys() - Plan.__dataclass_fields__.keys():
        raise UsageError(f"An experiment has no option {', '.join(sorted(unknown))}.")
    options = {key: value for key, value in options.items() if value is not None}
    plan = Plan()
    if name == "limits":
        plan = replace(plan, sizes=((128, 128), (256, 256), (512, 512)), candidates=(50, 200, 1000, 5000))
        plan = replace(plan, private=(30, 100, 300), forged=100, genuine=200)
    if quick:
        plan = replace(plan, sizes=((160, 128), (96, 96)), candidates=(40, 60), private=(30,), draws=2000)
        plan = replace(plan, reference=20, threshold=20, genuine=40, forged=20, fixed=2, stolen=(4, 20, 40))
    values: dict[str, Any] = vars(plan) | {"name": name}
    if (folders := folders_of(source)) is not None:
        values |= _fitted(plan, folders, name, tiled=isinstance(source, Tiles))
    if "stolen" in options or "shares" in options:
        values |= {"stolen": (), "shares": ()}
    elif name == "limits":
        values |= {"stolen": (), "shares": (0.02, 0.2, 1.0)}
    if name in ("figure-1", "setup-a"):
        values |= {"sizes": values["sizes"][:1], "candidates": values["candidates"][:1]}
    return Plan(**values | options | _FORCED.get(name, {"fixed": 0}))


def _fitted(plan: Plan, folders: Folders, name: Name, *, tiled: bool) -> dict[str, Any]:
    """The plan's sizes and counts where the photos allow them, and otherwise shares of what there is."""
    width, height = folders.common_size
    sizes = tuple(size for size in plan.sizes if size[0] <= width and size[1] <= height)
    values: dict[str, Any] = {
        "sizes": ((128, 128),) if tiled and name != "limits" else sizes or ((width, height),),
        "forged": min(plan.forged, len(folders.other)),
        "fixed": min(2 if tiled else plan.fixed, len(folders.other)),
    }
    total = len(folders.victim)
    values["reference"] = min(plan.reference, len(folders.flats) or round(0.18 * total))
    left = total - (0 if folders.flats else values["reference"])
    if left < plan.threshold + plan.private[-1] + plan.candidates[-1] + plan.genuine:
        private = min(plan.private[-1], round(0.22 * left))
        threshold = min(plan.threshold, round(0.12 * left))
        genuine = min(plan.genuine, round(0.145 * left))
        public = min(plan.candidates[-1], left - private - threshold - genuine)
        values |= {"threshold": threshold, "genuine": genuine}
        values["private"] = (*(count for count in plan.private if count < private), private)
        values["candidates"] = (*(count for count in plan.candidates if count < public), public)
        values["stolen"] = (4, max(4, public // 5), max(4, public // 2))
    return values
