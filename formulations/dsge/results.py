"""The result tables of a solved model."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from formulations.contract import Columns, InputError, ResultTable
from formulations.core.closed_form import ratio, tidy
from formulations.core.faults import listing
from formulations.core.tables import Floats, Integers, texts
from formulations.dsge.data.observations import Observed
from formulations.dsge.model.compiled import Model
from formulations.dsge.options import DsgeOptions, Simulation
from formulations.dsge.solve import stochastic
from formulations.dsge.solve.perturbation import Rule
from formulations.dsge.solve.steady import Steady

MOST_ROWS = 20_000_000
_MOST_CORRELATED = 200
_STATISTICS = ("std", "std_pct", "autocorrelation")
_MOMENTS = ("mean", *_STATISTICS, *(f"hp_{name}" for name in _STATISTICS))

# A variable with a unit root has no unfiltered moments, a constant one has no correlations or shares of variance, and
# one whose steady state is zero has no percentages.
RESULTS = (
    ResultTable("steady_state", "Each variable at rest.", ("variable", "value"), headline=True),
    ResultTable("parameters", "As shocked and calibrated.", ("parameter", "value")),
    ResultTable(
        "policy",
        "The decision rule, in levels: each coefficient multiplies its `state`, a deviation from the steady state like "
        "`k(-1)`, or an innovation. The second order adds terms like `k(-1)^2` and `k(-1)*e`, and the constant `risk`.",
        ("variable", "state", "value"),
    ),
    ResultTable("roots", "The finite roots that are not zero.", ("modulus", "real", "imaginary")),
    ResultTable(
        "responses",
        "To one standard deviation in period 1: the deviation, and that in percent of the steady state.",
        ("innovation", "variable", "period", "value", "percent"),
        may_be_blank=("percent",),
    ),
    ResultTable(
        "moments",
        "Theoretical moments: the mean to the chosen order, the rest to first order. `hp_` ones need `hp_filter`.",
        ("variable", *_MOMENTS),
        headline=True,
        may_be_blank=_MOMENTS,
    ),
    ResultTable(
        "correlations",
        f"For up to {_MOST_CORRELATED} variables.",
        ("row", "column", "value", "hp_value"),
        may_be_blank=("value", "hp_value"),
    ),
    ResultTable(
        "variance_decomposition",
        "Percent of each variance.",
        ("variable", "innovation", "value", "hp_value"),
        may_be_blank=("value", "hp_value"),
    ),
    ResultTable("simulation", "With `simulation`: levels.", ("variable", "period", "value")),
    ResultTable(
        "comparison",
        "With `observations`: standard deviation, autocorrelation, and correlation with the first series.",
        ("variable", "statistic", "data", "model"),
        headline=True,
        may_be_blank=("data", "model"),
    ),
    ResultTable(
        "path",
        "With a timed shock or `initial`: the perfect-foresight path, against the first steady state.",
        ("variable", "period", "value", "change_pct"),
        may_be_blank=("change_pct",),
    ),
    ResultTable(
        "long_run",
        "The steady states before and after that path.",
        ("variable", "base", "value", "change_pct"),
        headline=True,
        may_be_blank=("change_pct",),
    ),
)


def over_time(keys: dict[str, Sequence[str]], first: int, values: Floats, **more: Floats) -> Columns:
    """Time is the last axis, and a column of whole numbers."""
    periods = np.arange(first, first + values.shape[-1])
    table = tidy({**keys, "period": [""] * len(periods)}, value=values, **more)
    return table | {"period": np.broadcast_to(periods, values.shape).flatten()}


def too_low(model: Model, shown: Integers, levels: Floats, where: str) -> list[str]:
    """`levels` has the shown variables on its first axis."""
    low = np.flatnonzero(levels.reshape(len(shown), -1).min(axis=1, initial=np.inf) <= model.above[shown])
    found = listing(f"{model.declared.labels['variable'][k]} reaches {model.above[k]:g}" for k in shown[low])
    return [f"In {where}, {found}, below which the model does not hold."] if len(low) else []


class Reporter:
    def __init__(
        self, model: Model, options: DsgeOptions, steady: Steady, rule: Rule, impulses: Floats, shown: Integers
    ) -> None:
        self._model, self._options, self._steady, self._rule, self._impulses = model, options, steady, rule, impulses
        self._labels, self._shown = model.declared.labels, shown
        self._names, self._levels = [self._labels["variable"][k] for k in shown], steady.variables[shown]
        self.warnings: list[str] = []

    def tables(self, wants: Callable[[str], bool], observations: Observed | None) -> dict[str, Columns]:
        roots = self._rule.roots[(np.abs(self._rule.roots) > 1e-7) & (np.abs(self._rule.roots) < 1e7)]
        tables: dict[str, Columns] = {
            "steady_state": tidy({"variable": self._labels["variable"]}, value=self._steady.variables),
            "parameters": tidy({"parameter": self._labels["parameter"]}, value=self._steady.numbers.parameters),
            "roots": {"modulus": np.abs(roots), "real": roots.real.copy(), "imaginary": roots.imag.copy()},
        }
        if wants("policy"):
            tables["policy"] = self._policy()
        if wants("responses"):
            tables["responses"] = self._responses()
        if any(map(wants, ("moments", "correlations", "variance_decomposition"))):
            tables |= self._moments()
        if self._options.simulation and wants("simulation"):
            tables["simulation"] = self._simulation(self._options.simulation)
        if observations and wants("comparison"):
            tables["comparison"] = self._comparison(observations)
        return tables

    def _policy(self) -> Columns:
        rule, names = self._rule, self._labels["variable"]
        states, values = [*self._model.dynamic.lag_names, *self._labels["innovation"]], rule.first[: len(names)]
        if rule.second is not None and rule.risk is not None:
            left, right = np.triu_indices(len(states))
            squares = rule.second[: len(names), left, right] * np.where(left == right, 0.5, 1.0)
            values = np.column_stack([values, squares, rule.risk[: len(names)] / 2])
            states = [
                *states,
                *(f"{states[a]}^2" if a == b else f"{states[a]}*{states[b]}" for a, b in zip(left, right, strict=True)),
                "risk",
            ]
        return tidy({"variable": names, "state": states}, value=values + 0.0)

    def _room(self, rows: int, field: str) -> None:
        if rows > MOST_ROWS:
            raise InputError.at(
                field, f"This makes more than the limit of {MOST_ROWS:,} rows. Shorten it, or narrow `report`."
            )

    def _responses(self) -> Columns:
        self._room(self._options.periods * len(self._shown) * len(self._impulses), "options.periods")
        paths = stochastic.responses(self._rule, self._impulses, self._options.periods, self._shown).T
        levels = self._levels[:, None]
        self.warnings += too_low(self._model, self._shown, (paths + levels).swapaxes(0, 1), "a response")
        keys: dict[str, Sequence[str]] = {"innovation": self._labels["innovation"], "variable": self._names}
        return over_time(keys, 1, paths, percent=ratio(100 * paths, np.abs(levels)))

    def _both(self, shown: Integers) -> tuple[stochastic.Moments, stochastic.Moments]:
        """Unfiltered and filtered, with NaN for what does not exist or was not asked for."""
        rule, impulses, weight, count = self._rule, self._impulses, self._options.hp_filter, len(shown)
        none = stochastic.Moments(
            *(np.full(shape, np.nan) for shape in ((count, count), count, (count, len(impulses))))
        )
        if stochastic.is_stationary(rule):
            plain = stochastic.moments(rule, impulses, shown)
        else:
            part, exists = stochastic.stationary_part(rule)
            found, kept = stochastic.moments(part, impulses, shown), np.where(exists[shown], 1.0, np.nan)
            plain = stochastic.Moments(
                found.covariance * np.outer(kept, kept), found.autocovariance * kept, found.parts * kept[:, None]
            )
        return plain, stochastic.filtered_moments(rule, impulses, shown, weight) if weight else none

    def _moments(self) -> dict[str, Columns]:
        plain, cycle = self._both(self._shown)
        if stochastic.is_stationary(self._rule):
            mean = self._levels + stochastic.mean_shift(self._rule, self._impulses)[self._shown]
        else:
            drifts = ~stochastic.stationary_part(self._rule)[1][self._shown]
            mean = np.where(drifts | (self._rule.second is not None), np.nan, self._levels)
            if drifts.any():
                names = listing(name for name, drifting in zip(self._names, drifts, strict=True) if drifting)
                self.warnings.append(
                    f"The model has a unit root, so there are no unfiltered moments of {names}. Set `hp_filter`, or "
                    "use growth rates."
                )
        statistics = {
            prefix + name: values
            for prefix, one in (("", plain), ("hp_", cycle))
            for name, values in zip(
                _STATISTICS, (one.std, ratio(100 * one.std, np.abs(self._levels)), one.autocorrelation), strict=True
            )
        }
        shares = [ratio(100 * one.parts, one.parts.sum(axis=1, keepdims=True)) for one in (plain, cycle)]
        by_source = {"variable": self._names, "innovation": self._labels["innovation"]}
        tables: dict[str, Columns] = {
            "moments": tidy({"variable": self._names}, mean=mean, **statistics),
            "variance_decomposition": tidy(by_source, value=shares[0], hp_value=shares[1]),
        }
        if len(self._names) <= _MOST_CORRELATED:
            pairs = {"row": self._names, "column": self._names}
            tables["correlations"] = tidy(pairs, value=plain.correlation, hp_value=cycle.correlation)
        return tables

    def _simulation(self, simulation: Simulation) -> Columns:
        length = simulation.burn_in + simulation.periods
        self._room(length * max(len(self._shown), len(self._impulses)), "options.simulation.periods")
        draws = np.random.default_rng(simulation.seed).standard_normal((length, len(self._impulses))) @ self._impulses.T
        paths = stochastic.simulate(self._rule, draws[:, :, None], self._shown)[simulation.burn_in :, :, 0]
        levels = paths.T + self._levels[:, None]
        self.warnings += too_low(self._model, self._shown, levels, "the simulation")
        return over_time({"variable": self._names}, 1, levels)

    def _comparison(self, observations: Observed) -> Columns:
        options, series, shown = self._options, observations.series, observations.variables
        model, scale = self._both(shown)[bool(options.hp_filter)], np.ones(len(shown))
        if options.observed_in == "logs":
            # A variable whose steady state is zero is taken to be a log deviation already.
            series, scale = 100 * np.log(series), 100 * ratio(1.0, np.abs(self._steady.variables[shown]), 1.0)
        series = stochastic.hp_cycle(series, options.hp_filter) if options.hp_filter else series
        series = series - series.mean(axis=0)
        spread = (series**2).sum(axis=0)
        data = [
            np.sqrt(spread / (len(series) - 1)),
            ratio((series[1:] * series[:-1]).sum(axis=0), spread),
            ratio(series[:, 0] @ series, np.sqrt(spread * spread[0])),
        ]
        names = [self._labels["variable"][k] for k in shown]
        keys = {"variable": names, "statistic": ("std", "autocorrelation", f"correlation with {names[0]}")}
        return tidy(
            keys,
            data=np.array(data).T,
            model=np.array([model.std * scale, model.autocorrelation, model.correlation[0]]).T,
        )


def path_tables(model: Model, shown: Integers, start: Steady, end: Steady, path: Floats) -> dict[str, Columns]:
    """`path` is by period, from 0, and variable."""
    names, before, levels = [model.declared.labels["variable"][k] for k in shown], start.variables[shown], path.T[shown]
    after, size = end.variables[shown], np.abs(before)
    return {
        "path": over_time(
            {"variable": names}, 0, levels, change_pct=ratio(100 * (levels - before[:, None]), size[:, None])
        ),
        "long_run": {
            "variable": texts(names),
            "base": before,
            "value": after,
            "change_pct": ratio(100 * (after - before), size),
        },
    }
