"""`python -m fairwire`."""

import sys

from fairwire._cli import main

if __name__ == "__main__":
    sys.exit(main())
