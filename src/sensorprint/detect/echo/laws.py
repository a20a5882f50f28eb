"""The laws that the echo statistics follow under the model, and their scores on a normal scale."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

# The sharp statistic sums (t − 1)² over the candidates with t > 1.
ECHO_KNEE = 1.0
SMALLEST_P = 1e-300


def sharp_tail(statistic: ArrayLike, candidates: ArrayLike, dof: ArrayLike) -> np.ndarray:
    """P(Σ (tᵢ − 1)₊² ≥ statistic), for t-scores that share one spread with `dof` degrees of freedom.

    Given the true spread over the estimated one, the sum is close to a gamma variable with the same mean
    and variance, whose tail is the heavier. That ratio is then integrated out.
    """
    statistic, candidates, dof = (np.asarray(each)[..., None] for each in (statistic, candidates, dof))
    log_chi = np.linspace(-40, 7, 377) * np.sqrt(2 / dof) * np.maximum(1.0, np.sqrt(20 / dof))
    density = dof / 2 * (log_chi - np.exp(log_chi))
    density = np.exp(density - density.max(axis=-1, keepdims=True))
    knee = np.minimum(ECHO_KNEE * np.exp(log_chi / 2), 6.0)
    above, height = scipy.special.ndtr(-knee), np.exp(-(knee**2) / 2) / np.sqrt(2 * np.pi)
    second = (1 + knee**2) * above - knee * height
    fourth = (3 + 6 * knee**2 + knee**4) * above - (5 * knee + knee**3) * height
    scale = (fourth - second**2) / second
    tail = scipy.special.gammaincc(candidates * second / scale, statistic * np.exp(log_chi) / scale)
    return np.vecdot(density, tail) / density.sum(axis=-1)


def normal_score(p_value: np.ndarray | float) -> np.ndarray:
    """The z with this upper tail. It stops at −3, since only large scores matter."""
    return np.maximum(-scipy.special.ndtri(np.clip(p_value, SMALLEST_P, 1 - 1e-9)), -3.0)


def t_to_normal(t: np.ndarray | float, dof: float) -> np.ndarray:
    """The z with the same tail as Student's t."""
    return np.sign(t) * -scipy.special.ndtri(np.maximum(scipy.special.stdtr(dof, -np.abs(t)), SMALLEST_P))
