"""The published statistics that the experiments compare, with the variants that the paper remarks on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sensorprint.detect.results import Triangle
from sensorprint.detect.triangle.line import deviations
from sensorprint.detect.triangle.pooled import statistic_l, statistic_v

STUDENT_DOF = 5


@dataclass(frozen=True)
class Published:
    """A pooled statistic of deviations, mean and spread. `sign` is 1 if large means forged, else −1."""

    function: Callable[..., np.ndarray]
    sign: int

    def of(self, triangle: Triangle) -> np.ndarray:
        """The statistic over all candidates."""
        return self.terms(triangle, triangle.public).sum()

    def terms(self, triangle: Triangle, among: np.ndarray) -> np.ndarray:
        """What each photo of the mask `among` adds to the statistic."""
        line = triangle.line
        each = deviations(triangle.predicted[among], triangle.correlation[among], line)[:, None]
        return self.function(each, mean=line.mean, spread=line.spread)


def _student(each: np.ndarray, *, mean: float, spread: float) -> np.ndarray:
    """L with a Student's t whose standard deviation, rather than scale, is the private photos' spread."""
    return statistic_l(each, mean=mean, spread=spread * (1 - 2 / STUDENT_DOF) ** 0.5, dof=STUDENT_DOF)


PUBLISHED = {
    "L": Published(statistic_l, -1),
    "V": Published(statistic_v, 1),
    "L_student": Published(_student, -1),
    "V_power_0.5": Published(partial(statistic_v, power=0.5), 1),
    "V_power_1": Published(partial(statistic_v, power=1), 1),
    "V_power_3": Published(partial(statistic_v, power=3), 1),
}
