"""What a study returns, wherever it was solved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from formulations.core.faults import suggestion
from formulations.core.solving import Limit, Termination
from formulations.core.tables import Columns
from solver_service.study.origins import Origin
from solver_service.study.reports import Description
from solver_service.study.sensitivity import Summary

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_SHOWN = 40
_MOST_COMPARED = 8


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """One scenario's end. It has tables only if `termination.has_solution`."""

    name: str
    termination: Termination
    limit: Limit | None = None
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    solver: str = ""
    solver_version: str = ""
    checks: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    columns: Mapping[str, Columns] = field(default_factory=dict, repr=False)
    """The tables as NumPy columns, for callers that do not want pandas."""
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """With the base scenario: the study, the SHA-256 of each input, and the software's versions."""
    origin: Origin = field(default=Origin(), repr=False)
    """Its group in the study, and its point of a sweep or its draw of a sample. If not given, the name suggests it."""

    def __post_init__(self) -> None:
        if not self.origin.group:
            object.__setattr__(self, "origin", Origin.guessed_from(self.name))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables as data frames, by name."""
        import pandas as pd

        return {name: pd.DataFrame(dict(columns)) for name, columns in self.columns.items()}

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "name": self.name,
            "termination": str(self.termination),
            "limit": self.limit and str(self.limit),
            "message": self.message,
            "objective": _or_none(self.objective),
            "bound": _or_none(self.bound),
            "solver": self.solver,
            "checks": {name: _or_none(value) for name, value in self.checks.items()},
            "warnings": list(self.warnings),
            "tables": {name: table_records(columns) for name, columns in self.columns.items()},
        }

    def _repr_html_(self) -> str:
        lines = (f"{self.name}: {self.termination}", self.message, *self.warnings)
        tables = (
            f"<details><summary>{escape(name)}</summary>{_html(frame)}</details>" for name, frame in self.tables.items()
        )
        return "".join([*(f"<p>{escape(line)}</p>" for line in lines if line), *tables])


def _or_none(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table_rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    """Rows of Python values, with None for a missing number."""
    cells = (
        map(_or_none, column.tolist()) if column.dtype.kind == "f" else column.tolist() for column in columns.values()
    )
    return zip(*cells, strict=True)


def table_records(columns: Columns) -> list[dict[str, Any]]:
    """Rows by column name, as JSON has them."""
    return [dict(zip(columns, row, strict=True)) for row in table_rows(columns)]


def _html(frame: pd.DataFrame) -> str:
    # The two classes keep notebooks from typesetting a label between dollar signs.
    return frame.to_html(
        max_rows=_MOST_ROWS_SHOWN, max_cols=12, na_rep="", border=0, classes="tex2jax_ignore mathjax_ignore"
    )


class Scenarios(list[ScenarioResult]):
    """In the study's order, with `base` first. Index it by position or by name."""

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        for scenario in self:
            if scenario.name == key:
                return scenario
        raise KeyError(f"There is no scenario '{key}'. {suggestion(key, (scenario.name for scenario in self))}")


class Result:
    """`result["free-trade"].tables["macro"]` is one scenario's table; `result.table("macro")` stacks them all."""

    def __init__(
        self, formulation: str, scenarios: Iterable[ScenarioResult], description: Description | None = None
    ) -> None:
        self.formulation = formulation
        self.description = description or Description(formulation, "")
        self.scenarios = Scenarios(scenarios)

    def __getitem__(self, key: str | int) -> ScenarioResult:
        return self.scenarios[key]

    def __iter__(self) -> Iterator[ScenarioResult]:
        return iter(self.scenarios)

    def __len__(self) -> int:
        return len(self.scenarios)

    def __repr__(self) -> str:
        solved = sum(scenario.termination.has_solution for scenario in self)
        return f"<Result of {self.formulation}: {solved} of {len(self)} scenarios have a solution>"

    def _repr_html_(self) -> str:
        """The scenarios, and the first headline table: compared across them, if it has changes."""
        import pandas as pd

        fields = ("termination", "objective", "solver", "message")
        ends = {one.name: {name: getattr(one, name) for name in fields} for one in self.scenarios[:_MOST_ROWS_SHOWN]}
        shown = [pd.DataFrame(ends).T]
        if (headline := self._headline()) is not None:
            shown.append(headline)
        return f"<p>{escape(repr(self)[1:-1])}</p>{''.join(map(_html, shown))}"

    def _headline(self) -> pd.DataFrame | None:
        first = Result(self.formulation, self.scenarios[:_MOST_COMPARED])
        for table in self.description.results:
            if not table.headline or not any(table.name in one.columns for one in first):
                continue
            frame = first.table(table.name)
            if table.roles.change_pct not in frame or table.roles.value not in frame:
                return frame
            keys = [key for key in frame if key not in ("scenario", *table.roles.comparison)]
            changes = frame.pivot_table(table.roles.change_pct, keys, "scenario", sort=False)
            return changes.rename_axis(columns="change, %")
        return None

    @property
    def ok(self) -> bool:
        """Every scenario has a solution."""
        return all(scenario.termination.has_solution for scenario in self)

    @property
    def provenance(self) -> Mapping[str, Any]:
        """The study, the SHA-256 of each input, and the software's versions."""
        return next((scenario.provenance for scenario in self if scenario.provenance), {})

    def sensitivity(self) -> pd.DataFrame:
        """For each sensitivity analysis: the mean, 95% interval and usual sign of every result's change."""
        import pandas as pd

        return pd.DataFrame(dict(self._summary()))

    def _summary(self) -> Columns:
        summary = Summary(self.description)
        for scenario in self:
            summary.add(scenario.name, scenario.columns, scenario.origin)
        return summary.table()

    def table(self, name: str) -> pd.DataFrame:
        """One table over all scenarios that have it, with a first column `scenario`."""
        import pandas as pd

        parts = [pd.DataFrame({"scenario": part.name, **part.columns[name]}) for part in self if name in part.columns]
        if not parts:
            raise KeyError(
                f"There is no table '{name}'. {suggestion(name, {key for part in self for key in part.columns})}"
            )
        return pd.concat(parts, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        summary = self._summary()
        extra = {"sensitivity": table_records(summary)} if summary else {}
        return {"formulation": self.formulation, "scenarios": [scenario.to_dict() for scenario in self], **extra}
