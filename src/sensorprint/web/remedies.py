"""The library's sentences name the command line's remedies. On a page they name the workbench's.

What only a terminal can do, such as --repair, stays as it is.
"""

import re

_REMEDIES = {
    r"Take it out with --withdraw, or overrule this with --keep": "Mark it “Not used”, or “Not a stray”",
    r"Sort them with `sensorprint group` and give one group": "Press “Sort by sensor” and split the camera",
    r"vouch for them with --keep": "mark them “Not a stray”",
    r"Give some with --reference:": "Give some the role “Reference”:",
    r"enrol them as --private": "give them the role “Private”",
    r"give --controls-after the day": "state on the camera's page the day",
    r"use --move-to-(\w+) to change that": r"give it the role “\1” to change that",
    r"Give each as a --sibling of .* apart": ("To tell, remove one, and add its folder as a sibling"),
    r"Give a --sibling or": "Add a sibling or",
    r" \(--sibling\)": ", added as a sibling",
    r"give likely cameras an --against of their own": "add likely cameras on their own, beside the library",
    r"`sensorprint examine` tests that, against the camera .*": "That is done for the case's own cameras.",
    r"enrol those with `sensorprint enroll`, and run `sensorprint examine`": "add enough to a camera",
    r"run the same `sensorprint enroll` command again": "press Enrol",
    r"`sensorprint enroll` on (it renews|the camera would renew) it for good": "An enrolment renews it",
    r"only `examine` tests for that": "only an examination tests for that",
    r"Run the command again": "Try again",
}
_PATTERNS = [(re.compile(pattern), remedy) for pattern, remedy in _REMEDIES.items()]


def for_the_page(sentence: str) -> str:
    """The sentence, with the workbench's remedy in the place of the command line's."""
    for pattern, remedy in _PATTERNS:
        sentence = pattern.sub(remedy, sentence)
    return sentence
