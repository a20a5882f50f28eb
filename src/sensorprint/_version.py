"""What names this code: the number of its release, and the digest of its method."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.2.0"

# These only ask for results and show them. All other code counts as the method, so none can be forgotten.
_NOT_THE_METHOD = ("cli", "report", "web", "_version.py")


@cache
def method_digest() -> str:
    """The SHA-256 of the source of all code that a result can depend on, and so of every constant too.

    It is the same on every machine, and for a checkout and its wheel.
    """
    root, digest = Path(__file__).parent, hashlib.sha256()
    # Editors and file managers leave hidden files beside the modules.
    for parts in sorted(path.relative_to(root).parts for path in root.rglob("[!.]*.py")):
        if parts[0] not in _NOT_THE_METHOD:
            # Git on Windows changes the ends of lines.
            source = root.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n")
            digest.update(b"%s %d\n%s" % ("/".join(parts).encode(), len(source), source))
    return digest.hexdigest()
