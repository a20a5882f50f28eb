"""The measurements that the simulator's parameters are set from, for real and simulated cameras alike."""

from dataclasses import dataclass, replace
from itertools import chain
from math import nan

import numpy as np

from sensorprint.detect.verdict import USUAL_PFA
from sensorprint.geometry.placement import Size
from sensorprint.lab.cameras import PUBLISHED_ONLY, enroll_cast
from sensorprint.lab.plan import make_plan
from sensorprint.lab.sources import Cast, Simulator, Source
from sensorprint.lab.trials import GENUINE, Question, run_trials
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import residual
from sensorprint.noise.planes import pixel_luminance
from sensorprint.runtime.executor import Executor, Progress, Threads, no_progress


@dataclass(frozen=True)
class Measurement:
    """Genuine photos of one source and region, as medians over photos and then over cameras.

    luminance and noise (the residual's root mean square) are on 0 to 255. neighbours is the residual's
    correlation with itself one pixel along. rho_low is the ρ that 90% pass. spread is σ_J·√pixels, which
    would be 1 for independent white residuals.
    """

    label: str
    size: Size
    luminance: float
    noise: float
    neighbours: float
    rho_low: float
    rho: float
    spread: float


def measure(
    source: Source,
    sizes: tuple[Size, ...] | None = None,
    *,
    simulator: Simulator | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> tuple[Measurement, ...]:
    """Measure `source` and, beside it, a simulator with as many photos in each role, at each size.

    The simulator's reference photos are flat fields only if the source's are.
    """
    plan = make_plan("setup-b", source, sizes=sizes, published_only=True, seed=seed)
    counts = plan.counts(source)
    # The line needs no candidates, so they serve as further genuine photos.
    counts = replace(counts, public=4, genuine=min(counts.genuine + counts.public - 4, 100), foreign=0)
    twin = replace(simulator or Simulator(count=4), flats=bool(source.record().get("flats")))
    rows = []
    for size in plan.sizes:
        for each in (source,) if isinstance(source, Simulator) else (source, twin):
            cameras = []
            for camera in (executor or Threads()).map(_measure, each.casts(size, counts, seed=seed)):
                cameras.append(camera)
                progress("{}×{}: {}".format(*size, each.label), len(cameras), each.cameras(size))
            rows.append(Measurement(each.label, size, *map(float, np.nanmedian(cameras, axis=0))))
    return tuple(rows)


def _measure(cast: Cast) -> tuple[float, ...]:
    """The figures of a `Measurement` for one camera. They are NaN where its region is blank."""
    camera, photos = enroll_cast(cast, method=PUBLISHED_ONLY), []
    if camera is None:
        return (nan,) * 6
    for pixels in chain(cast.genuine, cast.threshold):
        ((_, result),) = run_trials(camera, [Question(GENUINE, 0, pixels)], pfa=USUAL_PFA)
        if result and result.triangle and result.attribution:
            noise, light = residual(pixels, camera.method.denoiser), pixel_luminance(pixels).mean()
            along = correlation(noise[:, 1:], noise[:, :-1])
            spread = result.triangle.line.spread * noise.size**0.5
            photos.append((light, noise.std(), along, result.attribution.rho, spread))
    if not photos:
        return (nan,) * 6
    light, level, along, rho, spread = np.median(photos, axis=0)
    return light, level, along, float(np.quantile([photo[3] for photo in photos], 0.1)), rho, spread
