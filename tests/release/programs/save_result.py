"""Solve a study, save it in a folder, and print the result."""

import json
import sys

import records
import studies

import solver_service

examples, folder = sys.argv[1:]
result = solver_service.run(studies.varied(examples))
solver_service.save(result, folder)
print(json.dumps(records.whole(result)))
