"""What an enrolled photo is used for. Every list of roles derives from this one."""

from typing import Literal, get_args

Role = Literal["reference", "private", "public"]
ROLES: tuple[Role, ...] = get_args(Role)

Given = Literal[Role, "unsorted"]
"""What the examiner says of a photo. Of an unsorted one, nobody knows whether it was published."""
GIVEN: tuple[Given, ...] = get_args(Given)

PURPOSES: dict[Given, str] = {
    "reference": "Unpublished photos for the fingerprint; bright, even ones are best.",
    "private": "Unpublished photos of ordinary scenes.",
    "public": "Photos that a forger could have had.",
    "unsorted": "The camera's photos, of which nobody knows whether they were published.",
}

CONTROLS: tuple[Role, ...] = ("reference", "private")
"""No forger had these, so they show what sharing only the fingerprint looks like."""

OUTSIDE_FINGERPRINT: tuple[Role, ...] = ("private", "public")
"""The fingerprint was not estimated from these, so they show how well genuine photos match it."""

PRECEDENCE: tuple[Role, ...] = ("public", "reference", "private")
"""Which role wins when one picture is given in several. Once a copy is public, a forger could have had it."""

MINIMUM: dict[Role, int] = {"reference": 1, "private": 8, "public": 5}
"""The photos that the test for a planted fingerprint needs."""

ADVISED: dict[Role, int] = {"reference": 20, "private": 30, "public": 30}
