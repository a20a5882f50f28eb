"""What the planted share, the detection rate and the likelihood ratio support, in plain words."""

from collections.abc import Iterator

from sensorprint.detect.extent.mapping import MOSTLY_PLANTED
from sensorprint.detect.results import Evidence, LikelihoodRatio, PlantedShare, Verdict

SURE_DETECTION = 0.9


def about_extent(evidence: Evidence, verdict: Verdict) -> Iterator[str]:
    """Nothing for a photo that is neither `forged` nor `consistent`."""
    if verdict == "forged" and evidence.piece:
        yield (
            "The trace lies in one part of the photo, as in a piece that was pasted in and given the "
            "fingerprint. The p-value allows for the search for that part."
        )
    elif verdict == "forged" and evidence.planted_share:
        yield _share(evidence.planted_share)
    if verdict == "consistent":
        yield _caught(evidence.caught)
    if evidence.likelihood_ratio:
        yield _ratio(evidence.likelihood_ratio)


def _share(share: PlantedShare) -> str:
    figure = (
        f"The planted share is {share.estimate:z.2f} (95% interval {share.low:z.2f} to {share.high:z.2f})"
    )
    if share.high < 1:
        return (
            f"{figure}, so the public photos account for only part of its fingerprint. A true photo of this "
            "camera gives that if it was planted as well. So does a forgery made partly from photos that are "
            "not enrolled, or one of a part of the picture; these cannot be told apart."
        )
    if share.low > MOSTLY_PLANTED:
        return (
            f"{figure}, so the public photos can account for all of its fingerprint. That is expected if "
            "another camera took it, but also if this camera's own fingerprint was first removed."
        )
    return f"{figure}. That is too uncertain to tell whether the photo has a fingerprint of its own as well."


def _caught(share: float | None) -> str:
    forgery = "A forgery from these public photos, strong enough to explain this fingerprint,"
    if share is None:
        return "This camera has no trial forgeries that could show whether a forgery would have been caught."
    if share >= SURE_DETECTION:
        return f"{forgery} would very likely have been caught (an estimated {min(share, 0.99):.0%} would)."
    return (
        f"{forgery} could have been missed (an estimated {share:.0%} would be caught), so "
        "finding no trace says little."
    )


def _ratio(ratio: LikelihoodRatio) -> str:
    stories = ["was planted from these public photos", "was taken by this camera"]
    first, second = stories if ratio.value >= 1 else stories[::-1]
    times = round(max(ratio.value, 1 / ratio.value), 0 if ratio.bounded else 1)
    bound = " The camera's photos support no larger figure." if ratio.bounded else ""
    return f"Its pooled score is {times:g} times as likely if the photo {first} as if it {second}.{bound}"
