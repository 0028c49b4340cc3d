"""Print where the packages and the formulations' entry points come from."""

import json
from importlib.metadata import entry_points

import formulations
import solver_service

entries = entry_points(group="solver_service.formulations")
origin = {
    "packages": [formulations.__file__, solver_service.__file__],
    "distributions": sorted({str(entry.dist.locate_file("")) for entry in entries}),
    "entry_points": {entry.name: entry.value for entry in entries},
}
print(json.dumps(origin))
