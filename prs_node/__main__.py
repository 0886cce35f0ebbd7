"""`python -m prs_node` is the `prs` command."""

import sys

from prs_node.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
