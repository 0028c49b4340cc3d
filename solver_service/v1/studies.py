"""Studies and faults, to and from messages."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from formulations.core.faults import InputError
from solver_service.study import ShockSpec, Study, Sweep
from solver_service.study.document import check_size
from solver_service.study.model import Sensitivity
from solver_service.v1 import solver_service_pb2 as pb
from solver_service.v1.sources import source_from, source_message

_OPERATIONS = {"set": pb.OPERATION_SET, "scale": pb.OPERATION_SCALE, "add": pb.OPERATION_ADD}
_OPERATION_NAMES = {number: name for name, number in _OPERATIONS.items()}


def study_message(study: Study, files: Mapping[str, str | bytes]) -> pb.Study:
    """`files` gives the data id, or the content, of each of the study's files."""

    def change(spec: ShockSpec | Sweep) -> dict[str, Any]:
        where = {name: pb.Labels(labels=labels) for name, labels in spec.where.items()}
        return {"target": spec.target, "where": where, "operation": _OPERATIONS[spec.operation], "path": spec.timing}

    def analysis(spec: Sensitivity) -> pb.Sensitivity:
        vary = (pb.Uncertainty(high=one.to, **one.model_dump(exclude={"to"})) for one in spec.vary)
        return pb.Sensitivity(method=spec.method, samples=spec.samples, vary=vary)

    return pb.Study(
        formulation=study.formulation,
        data={name: source_message(source, name, files) for name, source in study.data.items()},
        options_json=json.dumps(study.options),
        solver=pb.SolverSettings(**study.solver.model_dump()),
        scenarios=(
            pb.Scenario(
                name=name,
                options_json=json.dumps(spec.options) if spec.options else "",
                shocks=(pb.Shock(**change(shock), value=getattr(shock, shock.operation)) for shock in spec.shocks),
                sweeps=(pb.Sweep(**change(sweep), values=getattr(sweep, sweep.operation)) for sweep in spec.sweep),
                sensitivity=analysis(spec.sensitivity) if spec.sensitivity else None,
            )
            for name, spec in study.scenarios.items()
        ),
        tables=None if study.tables is None else pb.Labels(labels=study.tables),
    )


def study_from(message: pb.Study) -> Study:
    """The study's files are names only: their contents must come from the message or the store."""

    def change(item: pb.Shock | pb.Sweep, value: Any) -> dict[str, Any]:
        where = {name: list(item.where[name].labels) for name in sorted(item.where)}
        operation = {_OPERATION_NAMES[item.operation]: value} if item.operation in _OPERATION_NAMES else {}
        return {"target": item.target, "where": where, "path": dict(sorted(item.path.items())), **operation}

    scenarios = {}
    for scenario in message.scenarios:
        if not scenario.name or scenario.name in scenarios:
            raise InputError.at("scenarios", f"The name '{scenario.name}' is empty or used twice. Give each its own.")
        scenarios[scenario.name] = {
            "options": _options(scenario.options_json, f"scenarios.{scenario.name}.options"),
            "shocks": [change(shock, shock.value) for shock in scenario.shocks],
            "sweep": [change(sweep, list(sweep.values)) for sweep in scenario.sweeps],
            "sensitivity": _analysis(scenario.sensitivity) if scenario.HasField("sensitivity") else None,
        }
    data = {name: source_from(source, name) for name, source in sorted(message.data.items())}
    return Study(
        formulation=message.formulation,
        data=data,
        options=_options(message.options_json, "options"),
        solver={field.name: value for field, value in message.solver.ListFields()},
        scenarios=scenarios,
        tables=list(message.tables.labels) if message.HasField("tables") else None,
    )


def _analysis(message: pb.Sensitivity) -> dict[str, Any]:
    def given(part: Any, *others: str) -> dict[str, Any]:
        return {field.name: value for field, value in part.ListFields() if field.name not in others}

    vary = [given(one, "low", "high") | {"from": one.low, "to": one.high} for one in message.vary]
    return given(message) | {"vary": vary}


def _options(text: str, field: str) -> Any:
    try:
        options = json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise InputError.at(field, f"This is not valid JSON: {error}.") from None
    check_size(options)
    return options
