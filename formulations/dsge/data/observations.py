"""Time series to compare with a model's moments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formulations.core.faults import Faults, InputError
from formulations.core.labels import LabelIndex
from formulations.core.tables import Floats, Integers, Records
from formulations.dsge.model.compiled import Model

_FIELD = "data.observations"


@dataclass(frozen=True)
class Observed:
    """`series` is by period and variable, over the periods that every series has."""

    variables: Integers
    series: Floats
    notes: list[str]


def read_observations(model: Model, table: Records, *, in_logs: bool) -> Observed:
    """The first column may name the periods."""
    index, names = LabelIndex(model.declared.labels["variable"]), list(table.columns)
    names = names[1:] if len(names) > 1 and index.find(names[0]) is None else names
    with Faults() as faults:
        for name in names:
            with faults.gather():
                index.require(name, kind="variable", field=_FIELD, place=table.source)
            if table[name].dtype == object:
                faults.add(_FIELD, f"{table.source}: the column '{name}' holds text. Give it numbers.")
    series = np.column_stack([table[name] for name in names])
    whole = np.flatnonzero(~np.isnan(series).any(axis=1))
    if len(whole) < 4:
        raise InputError.at(_FIELD, f"{table.source}: fewer than four periods have every series. Add more.")
    series = series[whole[0] : whole[-1] + 1]
    for wrong, problem in (
        (np.isnan(series), "this is empty, between periods that are not. Fill it in."),
        (in_logs & (series <= 0), "this has no logarithm. Correct it, or set `observed_in: levels`."),
    ):
        for row, column in np.argwhere(wrong)[:1].tolist():
            raise InputError.at(_FIELD, f"{table.place(whole[0] + row, names[column])}: {problem}")
    notes = [f"{table.source}: only the {len(series)} periods that have every series are compared."]
    return Observed(np.array([index.find(name) for name in names]), series, notes * (len(series) < len(table)))
