"""A researcher's own denoiser and statistics, as an experiment calls them.

Each is known by its name and by what it makes of one fixed input. That tells apart two functions of one
name, such as a filter with another σ, and it is the same in every process.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sensorprint.errors import UsageError
from sensorprint.kernels.memory import aligned_empty
from sensorprint.kernels.planes import Channel

Function = Callable[[np.ndarray], ArrayLike]


@dataclass(frozen=True)
class _Own:
    """A `function` whose every answer is checked. `called` names it in errors, and `answer` is a digest."""

    function: Function = field(repr=False, compare=False)
    called: str
    answer: str

    def __repr__(self) -> str:
        return f"{self.called}, {self.answer}"


def _checked(function: Function, called: str, given: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """What `function` makes of a copy of `given`, which must be finite numbers of this shape."""
    wanted = "a plane of the shape that it is given" if shape else "one number"
    try:
        found = np.asarray(function(given.copy()))
    except Exception as error:
        raise UsageError(
            f"The {called} failed on a {given.dtype} array of shape {given.shape}, with "
            f"{type(error).__name__}: {error}. It must take such an array alone, and return {wanted}."
        ) from error
    if found.dtype.kind not in "fiub" or found.shape != shape:
        raise UsageError(
            f"The {called} was given shape {given.shape}, and returned {found.dtype} of shape "
            f"{found.shape}. It must return {wanted}."
        )
    if not np.isfinite(found).all():
        raise UsageError(f"The {called} returned NaN or infinity. It must return finite numbers only.")
    return found


def _name(function: object) -> str:
    if isinstance(function, partial):
        return _name(function.func)
    return getattr(function, "__name__", type(function).__name__)


def _digest(answers: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(np.array(list(answers), np.float32).tobytes()).hexdigest()[:16]


def _plane(channel: Channel) -> np.ndarray:
    samples = channel.samples
    return samples[:, channel.first :: 3].astype(np.float32) if samples.dtype == np.uint8 else samples


class OwnDenoiser(_Own):
    """The `Denoiser` whose residual is I − F(I), for a function F of one float32 plane on 0 to 255."""

    @classmethod
    def of(cls, function: Function) -> "OwnDenoiser":
        """Try `function` on a plane that runs from dark to bright, and from smooth to rough."""
        noise = np.random.default_rng(0).standard_normal((96, 128)) * np.geomspace(0.3, 60, 96)[:, None]
        plane = np.clip(np.linspace(0, 255, 128) + noise, 0, 255).astype(np.float32)
        called = f"denoiser {_name(function)}"
        if np.array_equal(denoised := _checked(function, called, plane, plane.shape), plane):
            raise UsageError(f"The {called} left a noisy plane as it was. It must take the noise out.")
        return cls(function, called, _digest([denoised]))

    def __call__(self, channels: Sequence[Channel], weights: np.ndarray | None = None) -> np.ndarray:
        """The float32 C×H×W residuals of some channels; or with `weights`, their weighted sum as 1×H×W."""
        planes = map(_plane, channels)
        each = np.stack(
            [plane - _checked(self.function, self.called, plane, plane.shape) for plane in planes]
        )
        residuals = aligned_empty(len(each) if weights is None else 1, *each.shape[1:])
        residuals[:] = each if weights is None else np.einsum("c,chw->hw", weights, each)
        return residuals


class OwnStatistic(_Own):
    """A pooled statistic: a function of the public photos' z-scores that is large for a forgery."""

    @classmethod
    def of(cls, name: str, function: Function, candidates: int) -> "OwnStatistic":
        """Try `function` on so many z-scores, as narrowly and as widely spread as photos give them."""
        z, called = np.random.default_rng(0).standard_normal(candidates), f"statistic {name!r}"
        answers = (_checked(function, called, z * spread, ()) for spread in np.geomspace(0.5, 8, 40))
        return cls(function, called, _digest(answers))

    def __call__(self, z: np.ndarray) -> float:
        """The statistic of these z-scores."""
        return float(_checked(self.function, self.called, z, ()))


def own_statistics(
    functions: Mapping[str, Function], taken: Sequence[str], candidates: int
) -> dict[str, OwnStatistic]:
    """Each function under its name, which heads a column beside those that are `taken`."""
    if not isinstance(functions, Mapping):
        raise UsageError('`statistics` must give each function a name, as in {"mine": function}.')
    for name in functions:
        # A spreadsheet would run a cell that starts with a sign.
        if not (isinstance(name, str) and name[:1].isalnum() and name.isprintable()) or name in taken:
            raise UsageError(
                f"A statistic cannot be called {name!r}. Give it a name that starts with a letter or a "
                f"digit, and is none of {', '.join(taken)}."
            )
    return {name: OwnStatistic.of(name, function, candidates) for name, function in functions.items()}
