"""``python -m slframe``."""

import sys

from slframe._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
