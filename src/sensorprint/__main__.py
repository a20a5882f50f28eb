"""`python -m sensorprint` is the `sensorprint` command."""

import sys

from sensorprint.cli import main

if __name__ == "__main__":
    sys.exit(main())
