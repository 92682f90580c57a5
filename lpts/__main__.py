"""`python -m lpts`."""

import sys

from lpts.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
