"""`python -m locinv`."""

import sys

from locinv.cli import main

if __name__ == "__main__":
    sys.exit(main())
