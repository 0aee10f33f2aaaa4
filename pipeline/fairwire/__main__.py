"""`python -m fairwire`."""

import sys

from fairwire._cli import script

if __name__ == "__main__":
    sys.exit(script())
