"""Results as JSON data, read through the public interface."""

import dataclasses


def numbers(result):
    """What solving a study again must give. Wording may change, and so may the rounding errors in `checks`."""
    scenarios = {}
    for scenario in result:
        scenarios[scenario.name] = {
            "termination": str(scenario.termination),
            "objective": scenario.objective,
            "checks": dict.fromkeys(scenario.checks),
            "tables": {name: table.to_dict("list") for name, table in scenario.tables.items()},
        }
    summary = {}
    for row in result.sensitivity().to_dict("records"):
        summary[" ".join(row[key] for key in ("scenario", "table", "label", "variable"))] = row
    return {"order": list(scenarios), "scenarios": scenarios, "sensitivity": summary}


def whole(result):
    """What opening a stored result must give: everything."""
    return {
        "numbers": numbers(result),
        "printed": result.to_dict(),
        "solver_versions": [scenario.solver_version for scenario in result],
        "provenance": result.provenance,
    }


def status(job):
    """A job's status, with its times as text."""
    return dataclasses.asdict(job) | {"created": str(job.created), "ended": str(job.ended)}
