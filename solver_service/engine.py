"""A study in, scenario results out: the one path that every door uses."""

from __future__ import annotations

import functools
import hashlib
import json
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from pydantic import ValidationError

from formulations.contract import (
    Formulation,
    MatrixInput,
    Outcome,
    Prepared,
    Reading,
    ResultTable,
    Scenario,
    ShockTarget,
)
from formulations.core.faults import Fault, Faults, InputError, suggestion
from formulations.core.labels import LabelIndex
from formulations.core.options import Options, merged
from formulations.core.recent import Recent
from formulations.core.shocks import Shock, shocked_table
from formulations.core.solving import Control, Progress, Termination
from formulations.core.tables import Columns, Records, texts
from solver_service.solvers import OpenSolvers, check_solver, solver_names
from solver_service.study import Result, ScenarioResult, Study, StudyLike
from solver_service.study.errors import input_error
from solver_service.study.frames import Frame
from solver_service.study.provenance import digests, provenance
from solver_service.study.reports import READING, Description, Validation
from solver_service.study.scenarios import BASE, Planned, plan
from solver_service.study.sensitivity import SAMPLE
from solver_service.study.vetting import Vetter
from solver_service.tables import Reader, read_tables

ENTRY_POINTS = "solver_service.formulations"

_log = logging.getLogger(__name__)


def formulation_names() -> list[str]:
    """The names of the installed formulations, plug-ins included."""
    return sorted({entry.name for entry in entry_points(group=ENTRY_POINTS)})


@functools.cache
def load_formulation(name: str) -> Formulation[Any]:
    """The formulation of this name. Raises `InputError` if none is installed."""
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        return entry.load()()
    raise InputError.at("formulation", f"There is no formulation '{name}'. {suggestion(name, formulation_names())}")


@functools.cache
def describe(name: str) -> Description:
    """What a formulation declares, with the result table `reading` that the engine adds."""
    declared = load_formulation(name)
    return Description(
        name,
        declared.summary,
        declared.inputs,
        declared.options.model_json_schema(),
        [ShockTarget(target.name, target.description, target.dimensions) for target in declared.targets],
        _result_tables(declared),
        solver_names(declared.solvers),
        declared.charts,
    )


def _has_own_reading(formulation: Formulation[Any]) -> bool:
    return any(table.name == READING.name for table in formulation.results)


def _result_tables(formulation: Formulation[Any]) -> tuple[ResultTable, ...]:
    if _has_own_reading(formulation):
        return tuple(formulation.results)
    return (*formulation.results, READING)


class BaseNeeded(BaseException):
    """A scenario builds on the base's result, which another worker has yet to deliver."""


class DataSet:
    """A formulation with its tables read, and the models prepared from them."""

    def __init__(self, study: Study, contents: Mapping[str, bytes | Frame], reader: Reader | None = None) -> None:
        self.formulation = load_formulation(study.formulation)
        self.found = read_tables(self.formulation.inputs, study.data, contents, reader)
        """Each table, with the account of how it was found in its file."""
        self.digests = digests(contents)
        self.tables = {name: found.table for name, found in self.found.items()}
        self.notes = list(dict.fromkeys(note for found in self.found.values() for note in found.notes))
        self.reading = Reading([finding for found in self.found.values() for finding in found.findings])
        self._prepared: Recent[Prepared[Any]] = Recent(3)

    def prepared(self, options: Options, table_shocks: list[Shock]) -> Prepared[Any]:
        if table_shocks:
            tables = dict(self.tables)
            order = [table.name for table in self.formulation.inputs]
            for shock in sorted(table_shocks, key=lambda shock: order.index(shock.target.partition(".")[0])):
                name, _, column = shock.target.partition(".")
                table = tables[name]
                if isinstance(table, Records) and shock.operation != "set" and np.isnan(table[column]).any():
                    implied = self.formulation.implied(tables, options, name, column)
                    if implied is not None and (shock.operation == "add" or implied.any()):
                        table = replace(table, columns={**table.columns, column: implied})
                tables[name] = shocked_table(table, column, shock)
            return self.formulation.prepare(tables, options, OpenSolvers())
        read = self.formulation.prepared_from
        key = options.model_dump_json(include=None if read is None else set(read))
        return self._prepared.get(key, lambda: self.formulation.prepare(self.tables, options, OpenSolvers()))


def data_key(study: Study, digests: Mapping[str, str]) -> str:
    """Equal for studies that can share a `DataSet`."""
    sources = {name: source.model_dump() for name, source in study.data.items()}
    return hashlib.sha256(json.dumps([study.formulation, sources, dict(digests)], sort_keys=True).encode()).hexdigest()


class Run:
    """A study bound to its data. Making one raises `InputError` for faults outside the scenarios. Not thread-safe."""

    def __init__(self, study: Study, load_data: Callable[[], DataSet]) -> None:
        self.study = study
        self.base_result: Callable[[], ScenarioResult] = functools.cache(lambda: self.solve(0))
        """Replace this if the base may be solved elsewhere: under a time limit, a second solve could differ."""
        self._formulation = formulation = load_formulation(study.formulation)
        self._options: Recent[Options] = Recent(1000)
        self._vetter = Vetter(formulation)
        with Faults() as faults:
            with faults.gather():
                check_solver(study.solver.name, formulation.solvers)
            with faults.gather():
                self.scenarios = plan(study)
            with faults.gather():
                self._base_options = self._validated(study.options, "options")
            results = [table.name for table in _result_tables(formulation)]
            for name in study.tables or ():
                if name not in results and not formulation.open_tables:
                    faults.add("tables", f"There is no result table '{name}'. {suggestion(name, results)}")
            self._data = load_data()
        self._targets = {target.name for target in formulation.targets}
        for table in formulation.inputs:
            if table.name in self._data.tables:
                numeric = (
                    ["value"] if isinstance(table, MatrixInput) else [c.name for c in table.columns if c.kind != "text"]
                )
                self._targets |= {f"{table.name}.{column}" for column in numeric}

    def _validated(self, options: Mapping[str, Any], field: str) -> Options:
        try:
            return self._formulation.options.model_validate(options)
        except ValidationError as error:
            raise input_error(error, self._formulation.options, field) from None

    def _merged(self, layers: list[dict[str, Any]], group: str) -> Options:
        values = functools.reduce(functools.partial(merged, self._formulation.options), layers, self.study.options)
        return self._validated(values, f"scenarios.{group}.options")

    def _scenario(self, planned: Planned) -> tuple[Scenario[Any], list[Shock]]:
        """The scenario with its shocks to parameters, and apart from it the shocks to tables."""
        options = self._base_options
        own = planned.options()
        shocks = planned.shocks()
        with Faults() as faults:
            for shock in shocks:
                if shock.target not in self._targets and ("." in shock.target or not self._formulation.open_targets):
                    near = suggestion(shock.target, sorted(self._targets))
                    faults.add(f"{shock.field}.target", f"There is no target '{shock.target}'. {near}")
                elif shock.path and (not self._formulation.timed or "." in shock.target):
                    faults.add(shock.field, f"'{shock.target}' does not change over time. Remove `start` or `path`.")
            if own:
                options = self._options.get(json.dumps(own), lambda: self._merged(own, planned.group))
        to_tables = [shock for shock in shocks if "." in shock.target]
        to_model = [shock for shock in shocks if "." not in shock.target]
        return Scenario(planned.name, options, to_model, self.study.tables, self._base_tables), to_tables

    def _base_tables(self) -> Mapping[str, Columns]:
        """The base scenario's tables, less the one that the engine adds."""
        tables = self.base_result().columns
        if _has_own_reading(self._formulation):
            return tables
        return {name: columns for name, columns in tables.items() if name != READING.name}

    def _reading(self, prepared: Prepared[Any]) -> Reading:
        # A plug-in may use the attribute's name for something of its own.
        if not isinstance(prepared.reading, Reading):
            return self._data.reading
        if prepared.reading.questions:
            raise InputError(prepared.reading.questions)
        return self._data.reading + prepared.reading

    def reading(self) -> Reading:
        """How the study's tables are read, with the reasons that the result table leaves out."""
        return self._reading(self._data.prepared(self._base_options, []))

    def _data_warnings(self, prepared: Prepared[Any]) -> list[str]:
        """All that the user should know about how the data was understood, with each sentence once."""
        return list(dict.fromkeys([*self._data.notes, *prepared.warnings, *self._reading(prepared).warnings]))

    def _new_warnings(self, prepared: Prepared[Any]) -> list[str]:
        """The warnings about a scenario's data that the base scenario does not give."""
        shared = {*self._data.notes, *self._data.reading.warnings}
        own = [warning for warning in self._data_warnings(prepared) if warning not in shared]
        if not own:
            return []
        of_base = set(self._data_warnings(self._data.prepared(self._base_options, [])))
        return [warning for warning in own if warning not in of_base]

    def check(self) -> Validation:
        """Raise `InputError` for every wrong label or contradiction in any scenario. A sweep is checked once."""
        base = self._data.prepared(self._base_options, [])
        base.check(self._scenario(self.scenarios[0])[0])
        with Faults() as faults:
            for planned in {planned.group: planned for planned in self.scenarios[1:]}.values():
                with faults.gather():
                    self._check(planned)
        tables = dict(base.understood())
        tables.setdefault(READING.name, self._reading(base).as_table())
        return Validation(len(self.scenarios), self._data_warnings(base), tables)

    def _check(self, planned: Planned) -> None:
        scenario, to_tables = self._scenario(planned)
        try:
            for shock in to_tables:
                name, _, column = shock.target.partition(".")
                # Only the selection is checked here. A value out of range ends its own scenario alone.
                shocked_table(self._data.tables[name], column, replace(shock, operation="set", value=1.0))
            self._data.prepared(scenario.options, []).check(scenario)
        except InputError as error:
            own = f"scenarios.{planned.group}"
            raise InputError(
                Fault(f"{own}.{fault.field}" if fault.field.startswith("options") else fault.field, fault.message)
                for fault in error.faults
            ) from None

    def solve(
        self,
        index: int,
        cancelled: Callable[[], bool] = lambda: False,
        report: Callable[[Progress, ScenarioResult | None], None] = lambda progress, best: None,
        started: Callable[[], None] = lambda: None,
    ) -> ScenarioResult:
        """Never raises for one scenario's sake. `started` is called when the time limit begins to run."""
        planned = self.scenarios[index]
        settings = self.study.solver
        warnings: list[str] = []
        reading: Reading | None = None

        def result_of(outcome: Outcome) -> ScenarioResult:
            return self._result(planned, self._vetter.vetted(outcome), warnings, reading)

        def improved(progress: Progress) -> None:
            report(progress, progress.outcome and result_of(progress.outcome))

        try:
            scenario, to_tables = self._scenario(planned)
            prepared = self._data.prepared(scenario.options, to_tables)
            if not to_tables:
                scenario = replace(scenario, following=lambda: self._following(index))
            if planned.name == BASE:
                warnings = self._data_warnings(prepared)
                reading = self._reading(prepared)
            elif to_tables or scenario.options is not self._base_options:
                warnings = self._new_warnings(prepared)
            prepared.warm_up()
            started()
            control = Control(
                settings.name, settings.time_limit or math.inf, settings.gap, settings.threads, cancelled, improved
            )
            result = result_of(prepared.solve(scenario, control))
        except Exception as error:
            _log.debug("Scenario %s failed", planned.name, exc_info=True)
            result = result_of(_outcome_of(error))
        return result if index else replace(result, provenance=provenance(self.study, self._data.digests))

    def _following(self, index: int) -> Iterator[list[Shock]]:
        for later in range(index + 1, len(self.scenarios)):
            shocks = self.scenarios[later].shocks()
            same_options = self.scenarios[later].options() == self.scenarios[index].options()
            if not same_options or any("." in shock.target for shock in shocks):
                return
            yield shocks

    def _tables(self, planned: Planned, outcome: Outcome, reading: Reading | None) -> dict[str, Columns]:
        """The tables that the study asks for, with the base scenario's reading and a draw's sample."""
        if not outcome.termination.has_solution:
            return {}
        tables = dict(outcome.tables)
        if reading is not None and not _has_own_reading(self._formulation):
            tables.setdefault(READING.name, reading.as_table())
        if self.study.tables is not None:
            tables = {name: columns for name, columns in tables.items() if name in self.study.tables}
        if tables and (sample := planned.sample()):
            parameters = texts([uncertain.option or uncertain.shock or "" for uncertain, _ in sample])
            tables[SAMPLE] = {"parameter": parameters, "value": np.array([value for _, value in sample])}
        return tables

    def _result(
        self, planned: Planned, outcome: Outcome, warnings: list[str], reading: Reading | None
    ) -> ScenarioResult:
        return ScenarioResult(
            planned.name,
            outcome.termination,
            outcome.limit,
            outcome.message,
            _finite(outcome.objective),
            _finite(outcome.bound),
            outcome.solver,
            outcome.solver_version,
            {check: float(value) for check, value in sorted(outcome.checks.items())},
            [*warnings, *(warning for warning in outcome.warnings if warning not in warnings)],
            self._tables(planned, outcome, reading),
            origin=planned.origin,
        )

    def __iter__(self) -> Iterator[ScenarioResult]:
        return (self.solve(index) if index else self.base_result() for index in range(len(self.scenarios)))

    def algebra(self, name: str) -> Any:
        """One scenario as a linear Pyomo model."""
        index = LabelIndex([planned.name for planned in self.scenarios]).require(name, kind="scenario", field="")
        scenario, to_tables = self._scenario(self.scenarios[index])
        model = self._data.prepared(scenario.options, to_tables).algebra(scenario)
        if model is None:
            raise InputError.at(
                "formulation", f"'{self.study.formulation}' is not a linear model that can be exported."
            )
        return model


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _outcome_of(error: Exception) -> Outcome:
    """The end of a scenario that raised this."""
    if isinstance(error, InputError):
        return Outcome(Termination.INVALID_INPUT, str(error))
    if isinstance(error, MemoryError):
        return Outcome(Termination.FAILED, "The solve ran out of memory. Make the study smaller, or allow more.")
    return Outcome(Termination.FAILED, f"An error inside the formulation: {type(error).__name__}: {error}")


def open_study(study: StudyLike) -> tuple[Run, Validation]:
    """Read and check a study in this process."""
    loaded = Study.load(study)
    with loaded.locating():
        opened = Run(loaded, lambda: DataSet(loaded, loaded.contents()))
        return opened, opened.check()


def run(study: StudyLike) -> Result:
    """Solve a study in this process. Raises `InputError` if the study or its data cannot be used as given."""
    opened, _ = open_study(study)
    return Result(opened.study.formulation, opened, describe(opened.study.formulation))
