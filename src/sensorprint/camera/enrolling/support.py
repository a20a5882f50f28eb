"""Tell the examiner what an enrolment can support, and what it cannot."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from sensorprint.attribution.absence import absent_from_genuine
from sensorprint.attribution.results import Periods
from sensorprint.attribution.scores import PCE_DECISIVE, decide, rho_threshold
from sensorprint.camera.sifting import split_message
from sensorprint.detect.calibration import Calibration
from sensorprint.detect.panel import Panel
from sensorprint.detect.results import Support
from sensorprint.detect.strays import strays
from sensorprint.roles import ADVISED, MINIMUM, OUTSIDE_FINGERPRINT
from sensorprint.store.index import Entry

NOTABLE_GAP = 0.1
NOTABLE_SPREAD = 1.5

NO_FINGERPRINT = (
    "This camera cannot be recognised: its photos share no fingerprint, even when aligned. Strong noise "
    "reduction can erase it. Bright photos at a low ISO may still show one."
)


def assess(
    panel: Panel,
    calibration: Calibration | None,
    *,
    pixels: int,
    periods: Periods,
    absent: bool,
    covered: float,
) -> Support:
    """Assess a panel whose region has so many `pixels`. Without a calibration it is not ready.

    `periods`, `absent` and `covered` are what the sum of the reference photos showed.
    """
    genuine = panel.having(*OUTSIDE_FINGERPRINT) & ~strays(panel)
    rhos, pces = panel.summaries.rho[genuine].tolist(), panel.summaries.pce[genuine].tolist()
    threshold = rho_threshold(rhos) if len(rhos) >= MINIMUM["private"] else None
    matched = [decide(rho, pce, threshold).matched for rho, pce in zip(rhos, pces, strict=True)]
    pass_rate = float(np.mean(matched)) if matched else None
    quality: Literal["unknown", "none", "weak", "fair", "good"] = "unknown"
    if pass_rate is not None:
        quality = "good" if np.quantile(pces, 0.1) >= PCE_DECISIVE else "fair" if pass_rate >= 0.7 else "weak"
    limits = list(_limits(panel, calibration))
    # Photos that were not summed are the better witnesses, once there are enough of them.
    if threshold is not None:
        absent = absent_from_genuine(pces, pixels=pixels, references=panel.roles.count("reference"))
    if absent or covered == 1:
        quality = "none"
        limits += [NO_FINGERPRINT] * (covered < 1)
    if quality == "weak":
        limits.append(
            f"The fingerprint is weak: only {pass_rate:.0%} of the camera's own photos match it, so no match "
            "means little. Add bright, flat reference photos, or use a larger region."
        )
    return Support(
        ready=calibration is not None,
        quality=quality,
        rho_threshold=threshold,
        pass_rate=pass_rate,
        smallest_p_value=calibration.smallest_p_value if calibration else None,
        limits=tuple(limits),
        periods=periods,
        genuine_rho=tuple(rhos),
        genuine_pce=tuple(pces),
        stand_in_scores=calibration.scores if calibration else (),
    )


def _limits(panel: Panel, calibration: Calibration | None) -> Iterator[str]:
    short = False
    for role, advised in ADVISED.items():
        count, least = panel.roles.count(role), MINIMUM[role]
        if count < least:
            short = True
            yield (
                f"Too few {role} photos: the test for a planted fingerprint needs at least {least} and has "
                f"{count}. Enrol {least - count} more."
            )
        elif count < advised:
            yield f"Only {count} {role} photos make the tests less sensitive; {advised} or more are advised."
    if calibration is None:
        if not short:
            yield "Nearly all public photos are blank or strays, or show one scene. Enrol others."
        return
    if calibration.model.gap >= NOTABLE_GAP:
        yield (
            "The public photos share a pattern that the private ones lack, as photos of one period or "
            "setting do. The test allows for it and is less sensitive. Private photos like the public ones "
            "would help."
        )
    if max(calibration.tails.broad.spread, calibration.tails.sharp.spread) >= NOTABLE_SPREAD:
        yield (
            "Some public photos, examined as if questioned, score higher than the model expects. The test "
            "allows for it and is less sensitive. Check the public photos for edited copies and composites."
        )


def overlay_notes(covered: float, *, marked: bool = False) -> Iterator[str]:
    """What to tell of an overlay on this share of the region, and of public photos that are `marked`."""
    if covered == 1:
        yield (
            "A fixed overlay was found: the photos share a grain that is stronger than a sensor's pattern, "
            "and that does not fade in the dark. It hides the fingerprint. Obtain the camera's original "
            "files."
        )
    elif covered:
        yield (
            "A fixed overlay was found, such as a stamp, a text, a border or the edges of one fixed scene. "
            f"It is no fingerprint, so {max(covered, 0.01):.0%} of the region was left out."
        )
    if marked:
        yield (
            "A fixed overlay was found all over the public photos, such as a site's grain; or they are of "
            "another lens or setting than the others. A questioned photo that has it too cannot be cleared. "
            "Enrol the public photos' originals, or private photos that were taken in the same way."
        )


def warnings_for(
    counted: Sequence[Entry], foreign: Sequence[int], split: tuple[int, int] | None
) -> Iterator[str]:
    """What to tell of the photos that count. The strays among them have the `foreign` indices."""
    if split:
        yield split_message(split)
    if count := sum(entry.size is not None for entry in counted):
        yield (
            f"Of {count} public photo{'s' * (count > 1)} only a cropped or resized copy is enrolled. A "
            "forger who had more than that copy may escape the test. Enrol the originals too, if you can "
            "get them."
        )
    yield from sorted(_stray_warning(counted[index]) for index in foreign)


def _stray_warning(entry: Entry) -> str:
    causes = {
        "reference": "shows too little of the noise that most reference photos share",
        **dict.fromkeys(OUTSIDE_FINGERPRINT, "lacks the fingerprint, though it is bright enough to show it"),
    }
    effects = {
        "reference": "is not in the fingerprint",
        "private": "is no control",
        "public": "accuses no photo",
    }
    return (
        f"{entry.path}: this {entry.role} photo {causes[entry.role]}, so it is set aside and "
        f"{effects[entry.role]}. It may be from another camera or lens, or zoomed, shifted or mirrored. "
        "Take it out with --withdraw, or overrule this with --keep."
    )
