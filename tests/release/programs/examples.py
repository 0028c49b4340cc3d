"""Solve every example in a folder, and print its numbers."""

import json
import sys
from pathlib import Path

import records

import solver_service

studies = sorted(Path(sys.argv[1]).glob("*/study.yaml"))
print(json.dumps({study.parent.name: records.numbers(solver_service.run(study)) for study in studies}))
