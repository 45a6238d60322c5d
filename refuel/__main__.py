"""``python -m refuel`` is the ``refuel`` command."""

import sys

from refuel.cli import main

if __name__ == "__main__":
    sys.exit(main())
