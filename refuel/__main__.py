"""``python -m refuel`` is the ``refuel`` command."""

import sys

from refuel.commands.cli import main

if __name__ == "__main__":
    sys.exit(main())
