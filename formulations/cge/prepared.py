"""The CGE model calibrated to one SAM, solving scenario after scenario."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from formulations.cge.accounting import Accounts, SamBuilder, imbalance
from formulations.cge.benchmark import Benchmark
from formulations.cge.calibration import calibrate
from formulations.cge.closure import Closed, close
from formulations.cge.elasticities import with_elasticities
from formulations.cge.options import CgeOptions, Elasticities
from formulations.cge.results import Reporter, gdp
from formulations.cge.symbols import ratio
from formulations.cge.targets import Shocker
from formulations.contract import Columns, Control, Outcome, Prepared, Scenario, Solvers, Termination
from formulations.faults import Faults, listing
from formulations.solving import ClosedSystem, System, SystemSolution
from formulations.tables import Floats

TOLERANCE = 1e-8
"""The largest relative error in any check of a scenario that is called solved."""

_SETTINGS_KEPT = 8
_SINGULAR = (
    "The closure and elasticities leave some variables undetermined, as zero elasticities with fixed factors do."
)


@dataclass
class _Setting:
    """One choice of elasticities and closure. Its system is factorised at the first solve."""

    closed: Closed
    system: ClosedSystem | None = None


class PreparedCge(Prepared[CgeOptions]):
    def __init__(self, year: Benchmark, solvers: Solvers) -> None:
        self._year, self._solvers = year, solvers
        self._symbols = calibrate(year)
        self._shocker = Shocker(self._symbols)
        self._settings: dict[str, _Setting] = {}
        self._base = with_elasticities(self._symbols, year.maker, Elasticities())
        self._sam_builder = SamBuilder(year, self._base)
        self._reporter = Reporter(year, self._symbols, self._base)
        self.warnings = [*year.sam.warnings, *year.warnings]

        balanced = year.sam.flows + year.sam.offsets
        self._sizes = np.maximum(np.abs(balanced).sum(axis=0), np.abs(balanced).sum(axis=1))
        rebuilt = self._sam_builder.build(Accounts(year, self._base, self._base))
        self._base_errors = np.abs(ratio(rebuilt - balanced, np.minimum.outer(self._sizes, self._sizes)))
        self._replication = float(self._base_errors.max())

    def understood(self) -> Mapping[str, Columns]:
        return {"accounts": self._year.sam.described()}

    def check(self, scenario: Scenario[CgeOptions]) -> None:
        self._shocker.check(scenario.shocks, self._setting(scenario.options).closed)

    def warm_up(self) -> None:
        _ = self._system

    @functools.cached_property
    def _system(self) -> System:
        from formulations.cge.equations import build_model

        return self._solvers.compile_system(build_model(self._symbols, self._base, self._year))

    def _setting(self, options: CgeOptions) -> _Setting:
        key = options.model_dump_json(include={"elasticities", "closure"})
        setting = self._settings.pop(key, None)
        if setting is None:
            base = self._symbols.base
            with Faults() as faults:
                with faults.gather():
                    base = with_elasticities(self._symbols, self._year.maker, options.elasticities)
                setting = _Setting(close(self._symbols, base, options.closure))
        self._settings[key] = setting
        if len(self._settings) > _SETTINGS_KEPT:
            del self._settings[next(iter(self._settings))]
        return setting

    def solve(self, scenario: Scenario[CgeOptions], control: Control) -> Outcome:
        symbols, system, setting = self._symbols, self._system, self._setting(scenario.options)
        closed = setting.closed
        given, warnings = self._shocker.apply(scenario.shocks, closed, scenario.options.public_investment_share)
        if setting.system is None:
            setting.system = system.close(symbols.pack(closed.base, system), symbols.pack(closed.free, system, bool))
        found = setting.system.solve(symbols.pack(given, system), control)
        outcome = Outcome(
            found.termination,
            limit=found.limit,
            solver=found.solver,
            solver_version=found.solver_version,
            warnings=[*warnings, _SINGULAR] if found.singular else warnings,
        )
        if found.values is None:
            return replace(outcome, message=_diagnosis(found), checks={"share_applied": found.share_applied})

        accounts = Accounts(self._year, closed.base, symbols.unpack(found.values, system, given))
        sam = self._sam_builder.build(accounts)
        checks = self._checks(found, accounts, sam)
        if failed := [name for name, error in checks.items() if not error <= TOLERANCE]:
            return replace(outcome, termination=Termination.FAILED, message=self._failure(failed), checks=checks)
        tables = {**self._reporter.tables(accounts, closed.base, sam), "closure": closed.described}
        if scenario.name == "base":
            tables.update(self.understood())
        return replace(outcome, checks=checks, tables=tables)

    def _checks(self, found: SystemSolution, accounts: Accounts, sam: Floats) -> dict[str, float]:
        state = accounts.state
        expenditure, income = gdp(accounts)
        return {
            "max_residual": found.max_residual,
            "walras": float(abs(state.walras) / state.absorption),
            "sam_imbalance": imbalance(sam, self._sizes * state.cpi),
            "gdp_gap": abs(expenditure - income) / float(state.absorption),
            "base_replication": self._replication,
        }

    def _failure(self, failed: list[str]) -> str:
        message = f"The solver's answer failed the checks {listing(failed)}, so it is withheld."
        if "base_replication" in failed:
            row, column = np.unravel_index(self._base_errors.argmax(), self._base_errors.shape)
            message += f" The model does not reproduce {self._year.sam.table.place(int(row), int(column))}."
        return message


def _diagnosis(found: SystemSolution) -> str:
    reached = f"{100 * found.share_applied:.4g}% of the shock"
    if found.termination is Termination.CANCELLED:
        return f"Cancelled after solving {reached}."
    if found.limit:
        return f"The {found.limit} limit came after solving {reached}. Raise `solver.time_limit`."
    remedy = "Make the shock smaller, raise the elasticities, or change the closure."
    if found.at_zero:
        vanished = listing(map(str, found.at_zero), 4)
        return f"There is no equilibrium beyond {reached}, where this reaches zero: {vanished}. {remedy}"
    hardest = f" Furthest from holding: {listing(map(str, found.worst_equations))}." if found.worst_equations else ""
    return f"No equilibrium was found beyond {reached}.{hardest} {remedy}"
