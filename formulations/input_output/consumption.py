"""How much consumption follows current income: the coefficients of the semi-endogenous closure.

After Chen, Dietzenbacher, Los and Yang (2016). For each consumption group, with income y and independent normal errors:
c[t] = alpha[t] y[t] + theta c[t-1] + error, and alpha[t] = alpha[t-1] + error.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from formulations.accounts.blocks import Block, column_of
from formulations.accounts.input_output.inputs import block
from formulations.accounts.years import in_time_order
from formulations.contract import Chart, Column, Formulation, InputError, Options, RecordsInput, ResultTable, Solvers
from formulations.core.axis import Axis
from formulations.core.closed_form import Computed, by_variable, gap, tidy
from formulations.core.faults import listing
from formulations.core.tables import Floats

FEWEST_YEARS = 8


class ConsumptionOptions(Options):
    year: str | None = None
    """The year of the input-output table. Default: the last."""


@dataclass(frozen=True)
class Estimate:
    alpha: Floats
    alpha_error: Floats
    theta: float
    theta_error: float
    spending_noise: float
    alpha_noise: float
    log_likelihood: float
    residual: float


def estimate(spending: Floats, income: Floats) -> Estimate:
    """Maximum likelihood by the Kalman filter.

    Theta is a constant state with a diffuse prior, and the scale of the errors has a closed form. That leaves one
    number to search for, the ratio of the two variances, so the global maximum can be found.
    """
    try:
        from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother
    except ImportError:
        raise InputError.at("formulation", "This needs statsmodels: pip install 'solver-service[kalman]'.") from None
    unit, income_unit = np.abs(spending).mean(), np.abs(income).mean()
    observed, design = spending[1:] / unit, np.array([income[1:] / income_unit, spending[:-1] / unit])
    model = KalmanSmoother(k_endog=1, k_states=2, k_posdef=1)
    model.bind(observed[:, None].copy())
    model["design"], model["transition"], model["selection"] = design[None], np.eye(2), np.array([[1.0], [0.0]])
    model.initialize_diffuse()

    def smoothed(log_ratio: float) -> tuple[float, float, Any]:
        share = 1 / (1 + np.exp(-log_ratio))
        model["obs_cov"], model["state_cov"] = np.array([[1 - share]]), np.array([[share]])
        found = model.smooth()
        # The errors of the observations that settle the diffuse prior carry no information.
        informative = slice(found.nobs_diffuse, None)
        errors, variances = found.forecasts_error[0, informative], found.forecasts_error_cov[0, 0, informative]
        scale = max(float(np.mean(errors**2 / variances)), 1e-30)
        return -0.5 * float(np.sum(np.log(2 * np.pi * scale * variances) + 1)), scale, found

    grid = np.arange(-20.0, 21.0)
    best = grid[np.argmax([smoothed(point)[0] for point in grid])]
    log_ratio = minimize_scalar(lambda point: -smoothed(point)[0], bounds=(best - 1, best + 1), method="bounded").x
    likelihood, scale, found = smoothed(log_ratio)
    states, share = found.smoothed_state, 1 / (1 + np.exp(-log_ratio))
    errors = np.sqrt(scale * np.maximum(np.diagonal(found.smoothed_state_cov), 0)).T
    fitted = (design * states).sum(axis=0) + found.smoothed_measurement_disturbance[0]
    return Estimate(
        states[0] * unit / income_unit,
        errors[0] * unit / income_unit,
        float(states[1, -1]),
        float(errors[1, -1]),
        float(np.sqrt(scale * (1 - share)) * unit),
        float(np.sqrt(scale * share) * unit / income_unit),
        likelihood - (len(observed) - 2) * float(np.log(unit)),
        # The smoother's first steps lose digits when income and past spending move together, as they do.
        gap(fitted[2:], observed[2:]),
    )


class Consumption(Formulation[ConsumptionOptions]):
    summary = "Estimate from time series, by Kalman filter, the consumption that follows current income."
    inputs = (
        block("spending", "Consumption by year and group of goods, in constant prices.", required=True),
        RecordsInput(
            "income",
            "Household income in the same prices.",
            (Column("year", "text"), Column("income", "number", aliases=("value",))),
            key=("year",),
        ),
        block("bridge", "Sectors by groups. Each column sums to 1, or to less if some of the group is imported."),
    )
    options = ConsumptionOptions
    results = (
        ResultTable(
            "estimates",
            "By group: alpha in the table's year, theta, and their errors.",
            ("group", "variable", "value"),
            True,
        ),
        ResultTable("paths", "The smoothed alpha in each year but the first.", ("group", "year", "alpha", "std_error")),
        ResultTable("propensities", "The bridge matrix times alpha, for `input_output`.", ("sector", "value")),
    )
    charts = (
        Chart(
            "lines",
            "Consumption per unit of current income",
            "paths",
            {"x": "year", "value": "alpha", "panel": "group"},
        ),
    )

    def prepare(self, data: Mapping[str, Any], options: ConsumptionOptions, solvers: Solvers) -> Computed:
        income = column_of(data["income"], "income")
        income = income.take(in_time_order(income.rows.labels, income, evenly=True))
        years, spending = income.rows, Block.of(data["spending"], "spending").with_rows(income.rows, "year")
        totals = spending.flipped().total_rows()
        spending = spending.take(columns=[k for k in range(len(spending.columns)) if k not in totals])
        groups = spending.columns
        if len(years) < FEWEST_YEARS:
            raise income.fault(f"{len(years)} years are too few to estimate from. Give at least {FEWEST_YEARS}.")
        for k, series in enumerate(spending.values.T):
            if (
                not series.any()
                or np.linalg.cond(
                    np.array([income.values[1:, 0], series[:-1]]) / [[income.values.max()], [np.abs(series).max()]]
                )
                > 1e5
            ):
                raise spending.fault(
                    f"last year's spending on {groups.name(k)} is a fixed multiple of income, so the two effects "
                    f"cannot "
                    "be told apart. Merge the group with another."
                )
        at = years.take(slice(1, None)).require(
            options.year or years.labels[-1], kind="estimated year", field="options.year"
        )
        found = [estimate(series, income.values[:, 0]) for series in spending.values.T]
        paths, errors = np.array([one.alpha for one in found]), np.array([one.alpha_error for one in found])
        alpha = paths[:, at]
        others = ("theta", "theta_error", "spending_noise", "alpha_noise", "log_likelihood")
        variables: dict[str, Any] = {"alpha": alpha, "alpha_error": errors[:, at]}
        variables |= {name: [getattr(one, name) for one in found] for name in others}
        warnings = []
        if odd := [groups.name(k) for k, one in enumerate(found) if alpha[k] < 0 or abs(one.theta) >= 1]:
            warnings.append(f"For {listing(odd)} alpha is negative or theta is not below 1. Treat them with care.")
        sectors, shares = groups, np.eye(len(groups))
        if "bridge" in data:
            sectors, shares = _bridge(Block.of(data["bridge"], "bridge"), groups, warnings)
        tables = {
            "estimates": by_variable("group", groups.labels, variables),
            "paths": tidy({"group": groups.labels, "year": years.labels[1:]}, alpha=paths, std_error=errors),
            "propensities": tidy({"sector": sectors.labels}, value=shares @ alpha),
        }
        return Computed(tables, max(one.residual for one in found), warnings, solver="statsmodels")


def _bridge(given: Block, groups: Axis, warnings: list[str]) -> tuple[Axis, Floats]:
    bridge = given.with_columns(groups, "group")
    totals = bridge.total_rows()
    bridge = bridge.take([k for k in range(len(bridge.rows)) if k not in totals])
    bridge.refuse_negative("a share")
    sums = bridge.values.sum(axis=0)
    if len(over := np.flatnonzero(sums > 1 + 1e-3)):
        found = listing(f"{groups.name(k)} sums to {sums[k]:.4g}" for k in over)
        raise bridge.fault(f"{found}. Divide each group's column by its total.")
    if len(under := np.flatnonzero(sums < 1 - 1e-3)):
        found = listing(f"{groups.name(k)} sums to {sums[k]:.4g}" for k in under)
        warnings.append(f"{bridge.source}: {found}. The rest is taken to be imports and taxes.")
    return bridge.rows, bridge.values
