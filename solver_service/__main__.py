"""`python -m solver_service` is the command line."""

import sys

from solver_service.cli import main

sys.exit(main())
