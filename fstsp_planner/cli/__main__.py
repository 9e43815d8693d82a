"""`python -m fstsp_planner.cli` is `fstsp`."""

import sys

from fstsp_planner.cli.main import main

sys.exit(main())
