"""``python -m repta_kit``, the same as the ``repta`` command."""

import sys

from repta_kit.cli import main

if __name__ == "__main__":
    sys.exit(main())
