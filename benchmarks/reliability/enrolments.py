"""Does the stated false-alarm rate hold for each enrolment, and not only on average? All are simulated."""

from typing import NamedTuple

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from sensorprint.lab.cameras import enroll_cast
from sensorprint.lab.records import Arrays
from sensorprint.lab.simulator import SimulatedCamera
from sensorprint.lab.sources import Cast, Counts, Simulator
from sensorprint.lab.trials import GENUINE, Question, run_trials, tabulate

STATED = 0.01
TOLERATED = 1.5 * STATED
ENROLMENTS = 25
# None of the product's constants was chosen with this seed's cameras.
SEED = 7001
SIZE = (64, 64)
COUNTS = Counts(reference=30, private=60, threshold=0, public=200, genuine=1500, foreign=0)
# The model's errors count in proportion to the echoes, which grow with the region's side and with the square
# of the patterns. So patterns four times the usual make this tiny region about as hard as one of 1024×1024.
USUAL = SimulatedCamera(seed=0)
CAMERA = SimulatedCamera(seed=0, prnu=4 * USUAL.prnu, dark=4 * USUAL.dark)


class Enrolment(NamedTuple):
    """How many genuine photos were examined against one enrolment, and how many got p ≤ `STATED`."""

    trials: int
    alarms: int

    @property
    def too_many(self) -> bool:
        """Whether the 95% interval of the rate (Clopper–Pearson) lies wholly above `TOLERATED`."""
        return bool(special.bdtrc(self.alarms - 1, self.trials, TOLERATED) < 0.025)


def measure(enrolments: int = ENROLMENTS, counts: Counts = COUNTS) -> list[Enrolment]:
    """Each enrolment is another camera, with its roles split by time."""
    casts = Simulator(CAMERA, count=enrolments).casts(SIZE, counts, split="time", seed=SEED)
    with threadpool_limits(1):
        return [_examine(cast) for cast in casts]


def _examine(cast: Cast) -> Enrolment:
    camera = enroll_cast(cast)
    assert camera is not None, "Simulated flat fields are never blank."
    questions = (Question(GENUINE, number, pixels) for number, pixels in enumerate(cast.genuine))
    p_values = tabulate(run_trials(camera, questions, pfa=STATED))["echo"]
    return Enrolment(len(p_values), int((p_values <= STATED).sum()))


def alarms() -> Arrays:
    """A row for each enrolment."""
    return {"rows": np.array(measure())}


def summary(found: Arrays) -> str:
    """One sentence for the page."""
    each = [Enrolment(*row) for row in found["rows"].tolist()]
    rates = [enrolment.alarms / enrolment.trials for enrolment in each]
    return (
        f"Over {len(each)} simulated enrolments with {each[0].trials:,} genuine photos each, a stated "
        f"{STATED:.0%} gave {np.mean(rates):.2%} on average and {max(rates):.2%} at worst. "
        f"{sum(enrolment.too_many for enrolment in each)} of them are above {TOLERATED:.1%} beyond their "
        "sampling error."
    )
