"""The built-in models. docs/dsge.md says what in each is published and what is reconstructed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from formulations.contract import InputError
from formulations.core.faults import suggestion
from formulations.dsge.model.declarations import bare
from formulations.dsge.models.interbank import interbank
from formulations.dsge.models.multi_sector import multi_sector
from formulations.dsge.models.oil import oil_economy
from formulations.dsge.options import DsgeOptions, Statement


def statement_of(options: DsgeOptions, data: Mapping[str, Any]) -> tuple[Statement, list[str]]:
    """The model that the options state, laid over the built-in one if they name one; and notes on its data."""
    notes: list[str] = []
    if options.model != "multi_sector" and (unused := data.keys() - {"observations"}):
        raise InputError.at(f"data.{min(unused)}", "Only `model: multi_sector` reads an input-output table.")
    if options.model is None:
        return options, notes
    if options.model == "multi_sector":
        fields = multi_sector(options, data, notes)
    elif options.model.startswith("oil"):
        fields = oil_economy(annual=options.model.endswith("annual"))
    else:
        fields = interbank(rate_rule=options.model.endswith("rate"))
    for name in Statement.model_fields.keys() - {"variables", "sets"}:
        known = fields[name] = dict(fields.get(name, {}))
        declared = {bare(key): key for key in known}
        for key, value in getattr(options, name).items():
            if (
                name in ("parameters", "innovations")
                and bare(key) not in declared
                and not (options.equations or options.calibrate)
            ):
                raise InputError.at(f"options.{name}.{key}", f"The model has no '{key}'. {suggestion(key, declared)}")
            key = declared.get(bare(key), key) if name in ("parameters", "innovations") else key
            if name == "parameters" and isinstance(value, dict) and key in known and not isinstance(known[key], str):
                value = (known[key] if isinstance(known[key], dict) else {"default": known[key]}) | value
            known[key] = value
    for key in options.parameters.keys() - options.calibrate.keys():
        # A value that the user gives takes the place of the model's own calibration.
        fields["calibrate"].pop(key, None)
    fields["variables"] = [*fields["variables"].split(), *options.variables]
    return Statement(**fields | {"sets": options.sets | fields.get("sets", {})}), notes
