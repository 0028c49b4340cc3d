"""The multidimensional poverty index of Alkire and Foster (2011)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from formulations.contract import (
    Chart,
    Column,
    Faults,
    Formulation,
    InputError,
    Options,
    Records,
    RecordsInput,
    ResultTable,
    Solvers,
)
from formulations.core.closed_form import Computed, gap, ratio, stacked, tidy
from formulations.core.labels import LabelIndex, label_key
from formulations.core.options import Labels
from formulations.core.tables import Floats, Mask

_ANSWERS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_MOST_GROUPS = 10_000
_INDICES = ("population_share", "headcount", "intensity", "mpi", "contribution")
_ERRORS = ("headcount_error", "intensity_error", "mpi_error")


class PovertyOptions(Options):
    cutoff: Annotated[float, Field(gt=0, le=1)] = 1 / 3
    """The weighted share of deprivations, k, from which a person is poor."""
    weight: str | None = None
    """The column of survey weights."""
    groups: Labels = Field(default_factory=list)
    """Columns by which to break the index down, such as region or sex."""


class Poverty(Formulation[PovertyOptions]):
    summary = "The Alkire-Foster multidimensional poverty index, by indicator, dimension and group."
    inputs = (
        RecordsInput("people", "One row for each person or household, under headers of your own.", (), open=True),
        RecordsInput(
            "indicators",
            "The columns of `people` that are indicators.",
            (
                Column("indicator", "text"),
                Column("dimension", "text", "Default: the indicator is its own dimension.", required=False),
                Column("weight", "number", "They sum to 1. Default: equal dimensions, split equally.", required=False),
                Column("cutoff", "number", "Deprived below this. Blank: 1 means deprived and 0 not.", required=False),
            ),
            key=("indicator",),
        ),
    )
    options = PovertyOptions
    # Where nobody is poor there is no intensity and nothing to contribute to. A group of one has no standard errors.
    results = (
        ResultTable(
            "index",
            "H, A and their product, with standard errors that assume a simple random sample.",
            ("grouping", "group", *_INDICES, *_ERRORS),
            headline=True,
            may_be_blank=("intensity", "contribution", *_ERRORS),
        ),
        ResultTable(
            "indicators",
            "The share who are deprived, the share who are also poor, and the indicator's part of the index.",
            ("grouping", "group", "indicator", "weight", "headcount", "censored_headcount", "contribution"),
            may_be_blank=("contribution",),
        ),
        ResultTable(
            "dimensions",
            "Each dimension's part of the index.",
            ("grouping", "group", "dimension", "contribution"),
            may_be_blank=("contribution",),
        ),
    )
    charts = (Chart("bars", "Poverty index", "index", {"label": "group", "value": "mpi"}),)

    def prepare(self, data: Mapping[str, Any], options: PovertyOptions, solvers: Solvers) -> Computed:
        people, indicators = data["people"], data["indicators"]
        if not len(people) or not len(indicators):
            raise InputError.at("data", f"{(indicators if len(people) else people).source}: it has no rows. Add them.")
        names = indicators["indicator"].tolist()
        dimensions, within = _numbered([one or name for one, name in zip(indicators["dimension"], names, strict=True)])
        weights, deprived = _weights(indicators, within), _deprivations(people, indicators)
        counts = _survey_weights(people, options.weight)
        scores = deprived @ weights
        # Weights such as 1/28 are typed to a few digits, and a score that is meant to equal k must reach it.
        poor = scores >= options.cutoff - 1e-6
        groupings = {"all": (["all"], np.zeros(len(people), dtype=np.intp))}
        for name in options.groups:
            cells = _column(people, name, "options.groups")[1].tolist()
            groupings[name] = _numbered([_label(cell) for cell in cells])
            if len(groupings[name][0]) > _MOST_GROUPS:
                raise InputError.at(
                    "options.groups", f"'{name}' has more than {_MOST_GROUPS:,} values. Group them first."
                )
        whole, residual = np.average(scores * poor, weights=counts), 0.0
        parts: dict[str, list[dict[str, Any]]] = {"index": [], "indicators": [], "dimensions": []}
        for grouping, (groups, member) in groupings.items():
            sizes = np.bincount(member, counts)

            def mean(values: Any, member: Any = member, sizes: Any = sizes) -> Floats:
                return ratio(np.bincount(member, counts * values), sizes)

            headcount, mpi, share = mean(poor), mean(scores * poor), sizes / sizes.sum()
            raw, censored = (np.array([mean(column * kept) for column in deprived.T]).T for kept in (1, poor))
            errors = _errors(headcount, mpi, mean((scores * poor - mpi[member]) ** 2), np.bincount(member))
            indices = (share, headcount, ratio(mpi, headcount), mpi, ratio(share * mpi, whole))
            keys, shares = {"grouping": [grouping], "group": groups}, ratio(weights * censored, mpi[:, None])
            parts["index"].append(tidy(keys, **dict(zip((*_INDICES, *_ERRORS), (*indices, *errors), strict=True))))
            parts["indicators"].append(
                tidy(
                    keys | {"indicator": names},
                    weight=weights,
                    headcount=raw,
                    censored_headcount=censored,
                    contribution=shares,
                )
            )
            parts["dimensions"].append(
                tidy(keys | {"dimension": dimensions}, contribution=shares @ np.eye(len(dimensions))[within])
            )
            residual = max(residual, gap(np.nansum(share * (censored @ weights)), whole))
        return Computed({name: stacked(pieces) for name, pieces in parts.items()}, residual)


def _errors(headcount: Floats, mpi: Floats, spread: Floats, size: Any) -> tuple[Floats, Floats, Floats]:
    """With m - 1 in both the variance and the standard error, as in Shiri and others (2023)."""
    freedom = size - 1.0
    of_mpi, of_headcount = ratio(spread * size, freedom), headcount * (1 - headcount)
    relative = ratio(of_headcount, headcount**2) + ratio(of_mpi, mpi**2) - 2 * ratio(1 - headcount, headcount)
    of_intensity = ratio(mpi, headcount) ** 2 * np.maximum(relative, 0)
    first, second, third = (np.sqrt(np.abs(ratio(one, freedom))) for one in (of_headcount, of_intensity, of_mpi))
    return first, second, third


def _label(cell: str | float) -> str:
    return (cell or "(blank)") if isinstance(cell, str) else "(blank)" if np.isnan(cell) else f"{cell:.15g}"


def _numbered(labels: list[str]) -> tuple[list[str], Any]:
    first: dict[str, tuple[int, str]] = {}
    codes = {label: first.setdefault(label_key(label), (len(first), label))[0] for label in dict.fromkeys(labels)}
    return [label for _, label in first.values()], np.array([codes[label] for label in labels], dtype=np.intp)


def _column(people: Records, name: str, field: str, place: str = "") -> tuple[str, Any]:
    headers = list(people.columns)
    header = headers[LabelIndex(headers).require(name, kind="column of `people`", field=field, place=place)]
    return header, people[header]


def _refuse(people: Records, header: str, wrong: Mask, problem: str) -> None:
    with Faults() as faults:
        for row in np.flatnonzero(wrong)[:100].tolist():
            faults.add("data.people", f"{people.place(row, header)}: {problem}")


def _deprivations(people: Records, indicators: Records) -> Floats:
    deprived = np.zeros((len(people), len(indicators)))
    with Faults() as faults:
        for k, (name, cutoff) in enumerate(zip(indicators["indicator"], indicators["cutoff"], strict=True)):
            with faults.gather():
                header, cells = _column(people, name, "data.indicators", indicators.place(k, "indicator"))
                if cells.dtype == object:
                    cells = np.array([_ANSWERS.get(label_key(cell), np.nan) for cell in cells])
                _refuse(people, header, np.isnan(cells), "this is not a number. Fill it in, or delete the row.")
                if np.isnan(cutoff):
                    _refuse(
                        people, header, ~np.isin(cells, (0, 1)), "this is not 0 or 1. Give the indicator a `cutoff`."
                    )
                deprived[:, k] = cells if np.isnan(cutoff) else cells < cutoff
    return deprived


def _weights(indicators: Records, dimension: Any) -> Floats:
    weights = indicators["weight"]
    if np.isnan(weights).all():
        return 1 / np.bincount(dimension)[dimension] / (dimension.max() + 1)
    if len(wrong := np.flatnonzero(~(weights > 0))):
        place = indicators.place(int(wrong[0]), "weight")
        raise InputError.at("data.indicators", f"{place}: give every indicator a positive weight, or none any.")
    if abs(weights.sum() - 1) > 5e-3:
        raise InputError.at(
            "data.indicators", f"{indicators.source}: the weights sum to {weights.sum():.6g}. Make them sum to 1."
        )
    return weights / weights.sum()


def _survey_weights(people: Records, name: str | None) -> Floats:
    if name is None:
        return np.ones(len(people))
    header, cells = _column(people, name, "options.weight")
    wrong = np.ones(len(cells), dtype=bool) if cells.dtype == object else ~(cells > 0)
    _refuse(people, header, wrong, "a survey weight must be a positive number. Correct it, or delete the row.")
    return cells
