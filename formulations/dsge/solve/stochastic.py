"""What a decision rule implies: responses, simulations and moments. All are deviations from the steady state."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import schur
from scipy.sparse.linalg import spsolve

from formulations.core.closed_form import ratio
from formulations.core.tables import Floats, Integers, Mask
from formulations.dsge.solve.perturbation import UNIT, Rule

_FREQUENCIES = 512


def simulate(rule: Rule, innovations: Floats, shown: Integers) -> Floats:
    """From innovations by period, innovation and run, to variables by period, variable and run.

    The second order is pruned (Kim, Kim, Schaumburg and Sims 2008): its terms are built from the first-order path.
    """
    count, runs = len(rule.states), innovations.shape[2]
    linear, extra = np.zeros((2, count, runs))
    paths = np.empty((len(innovations), len(shown), runs))
    for period, shocks in enumerate(innovations):
        known = np.concatenate([linear, shocks])
        now = rule.first @ known
        linear = now[rule.states]
        if rule.second is not None and rule.risk is not None:
            curved = (
                rule.first[:, :count] @ extra + ((rule.second @ known * known).sum(axis=1) + rule.risk[:, None]) / 2
            )
            now, extra = now + curved, curved[rule.states]
        paths[period] = now[shown]
    return paths


def responses(rule: Rule, impulses: Floats, periods: int, shown: Integers) -> Floats:
    """To each column of `impulses`, against the path without it."""
    innovations = np.zeros((periods, len(impulses), impulses.shape[1] + 1))
    innovations[0, :, 1:] = impulses
    paths = simulate(rule, innovations, shown)
    return paths[:, :, 1:] - paths[:, :, :1]


@dataclass(frozen=True)
class Moments:
    """Of the first-order solution. `parts` is each variable's variance from each innovation."""

    covariance: Floats
    autocovariance: Floats
    parts: Floats

    @property
    def std(self) -> Floats:
        return np.sqrt(np.maximum(self.parts.sum(axis=1), 0))

    @property
    def autocorrelation(self) -> Floats:
        return ratio(self.autocovariance, self.std**2)

    @property
    def correlation(self) -> Floats:
        return ratio(self.covariance, np.outer(self.std, self.std))


def is_stationary(rule: Rule) -> bool:
    return not (np.abs(np.abs(rule.roots) - 1) <= UNIT).any()


def stationary_part(rule: Rule) -> tuple[Rule, Mask]:
    """The rule without its unit roots, and the variables that those do not move, for which it is still exact."""
    count = len(rule.states)
    _, basis, units = schur(rule.transition, sort=lambda real, imaginary: abs(np.hypot(real, imaginary) - 1) <= UNIT)
    slopes, drifting = rule.first[:, :count], basis[:, :units]
    loads = slopes @ drifting
    first = np.hstack([slopes - loads @ drifting.T, rule.first[:, count:]])
    return replace(rule, first=first), np.abs(loads).sum(axis=1) <= 1e-9 * np.abs(rule.first).sum(axis=1)


def _state_variances(rule: Rule, impact: Floats) -> Floats:
    """For each innovation, the solution of V = P V P' + q q', by doubling."""
    own, step = impact[rule.states].T, rule.transition
    total = own[:, :, None] * own[:, None, :]
    for _ in range(60):
        total, step = total + step @ total @ step.T, step @ step
        if np.abs(step).max(initial=0) < 1e-12:
            break
    return total


def moments(rule: Rule, impulses: Floats, shown: Integers) -> Moments:
    count = len(rule.states)
    impact = rule.first[:, count:] @ impulses
    variances, slopes, own = _state_variances(rule, impact), rule.first[shown, :count], impact[shown]
    total = variances.sum(axis=0)
    with_states = slopes @ total @ rule.transition.T + own @ impact[rule.states].T
    parts = np.array([((slopes @ one) * slopes).sum(axis=1) for one in variances]).T.reshape(own.shape) + own**2
    return Moments(slopes @ total @ slopes.T + own @ own.T, (slopes * with_states).sum(axis=1), parts)


def mean_shift(rule: Rule, impulses: Floats) -> Floats:
    """How far the mean of the pruned second-order solution lies from the steady state."""
    if rule.second is None or rule.risk is None:
        return np.zeros(len(rule.first))
    count = len(rule.states)
    spread = np.zeros(rule.second.shape[1:])
    spread[:count, :count] = _state_variances(rule, rule.first[:, count:] @ impulses).sum(axis=0)
    spread[count:, count:] = impulses @ impulses.T
    direct = ((rule.second * spread).sum(axis=(1, 2)) + rule.risk) / 2
    return direct + rule.first[:, :count] @ np.linalg.solve(np.eye(count) - rule.transition, direct[rule.states])


def filtered_moments(rule: Rule, impulses: Floats, shown: Integers, weight: float) -> Moments:
    """Of the Hodrick-Prescott cycle, by integrating the spectrum times the filter's gain."""
    count = len(rule.states)
    impact, slopes = rule.first[:, count:] @ impulses, rule.first[shown, :count]
    covariance, lagged, parts = np.zeros((len(shown), len(shown))), np.zeros(len(shown)), np.zeros(impact[shown].shape)
    for angle in np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES:
        gain = 1 - 1 / (1 + 4 * weight * (1 - np.cos(angle)) ** 2)
        states = np.linalg.solve(np.exp(1j * angle) * np.eye(count) - rule.transition, impact[rule.states])
        transfer = gain * (impact[shown] + slopes @ states)
        power = np.abs(transfer) ** 2
        covariance += (transfer @ transfer.conj().T).real
        lagged += np.cos(angle) * power.sum(axis=1)
        parts += power
    return Moments(covariance / _FREQUENCIES, lagged / _FREQUENCIES, parts / _FREQUENCIES)


def hp_cycle(series: Floats, weight: float) -> Floats:
    """Each column less its Hodrick-Prescott trend."""
    length = len(series)
    bends = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(length - 2, length))
    return series - spsolve((sparse.eye_array(length) + weight * bends.T @ bends).tocsc(), series).reshape(series.shape)
