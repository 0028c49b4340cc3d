"""Decision rules around the steady state: first order by QZ (Klein 2000), second after Schmitt-Grohé and
Uribe (2004).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from formulations.contract import InputError, Termination
from formulations.core.faults import listing
from formulations.core.tables import Floats
from formulations.dsge.model.compiled import Dynamic
from formulations.dsge.solve.failures import UnsolvedError

UNIT = 1e-6
"""Roots this close to 1 in modulus are unit roots, and count as stable."""

_MOST_SECOND_ORDER_TERMS = 20_000_000


@dataclass(frozen=True)
class Rule:
    """y - steady = `first` x + (`second` : x x + `risk`) / 2, where x is last period's states and then the
    innovations.
    """

    first: Floats
    states: Any
    roots: Any
    residual: float
    second: Floats | None = None
    risk: Floats | None = None

    @property
    def transition(self) -> Floats:
        return self.first[self.states, : len(self.states)]


class Linearised:
    """`lag` y(-1) + `now` y + `lead` y(+1) + `shock` e = 0, over the variables that appear in each."""

    def __init__(self, model: Dynamic, point: Floats) -> None:
        self._model, self._point = model, point
        with np.errstate(all="ignore"):
            slopes = model.system.jacobian(point).toarray()
        if len(broken := np.flatnonzero(~np.isfinite(slopes).all(axis=1))):
            raise UnsolvedError(
                f"At the steady state there is no derivative of {listing((model.equations[k] for k in broken), 3)}. "
                "If a stock has come out as zero, raise its `guess`."
            )
        ends = np.cumsum([len(model.lagged), len(model.names), len(model.leading)])
        if len(empty := np.flatnonzero(~slopes[:, : ends[-1]].any(axis=1))):
            raise UnsolvedError(
                f"Near the steady state no variable has any effect in "
                f"{listing((model.equations[k] for k in empty), 3)}."
            )
        # Rows and then variables are scaled to a largest entry of one, so that the model's units do not matter.
        owner = np.concatenate([model.lagged, np.arange(len(model.names)), model.leading])
        level = np.abs(point[ends[0] : ends[1]])
        self._rows = 1 / np.abs(slopes[:, : ends[-1]] * np.where(level > 1e-9, level, 1.0)[owner]).max(axis=1)
        slopes *= self._rows[:, None]
        largest = np.zeros(len(model.names))
        np.maximum.at(largest, owner, np.abs(slopes[:, : ends[-1]]).max(axis=0))
        self._units = 1 / np.where(largest > 0, largest, 1.0)
        slopes[:, : ends[-1]] *= self._units[owner]
        self.lag, self.now, self.lead, self.shock = np.split(slopes, ends, axis=1)

    def _pencil(self) -> tuple[Floats, Floats]:
        """(F, E) with E z(+1) = F z for z = (states(-1), forward variables). Static variables are eliminated by QR."""
        model = self._model
        states, forward, rows = model.lagged, model.leading, np.eye(len(model.names))
        if len(static := np.setdiff1d(np.arange(len(model.names)), np.union1d(states, forward))):
            rows, triangle, _ = linalg.qr(self.now[:, static], pivoting=True)
            if np.abs(triangle.diagonal()).min() < 1e-11:
                raise self._dependent()
        keep = rows[:, len(static) :].T
        mixed = np.isin(forward, states)
        ties = np.searchsorted(states, forward[mixed]), len(states) + np.flatnonzero(mixed)
        identity = np.eye(len(states) + len(forward))
        later = np.vstack([keep @ np.hstack([self.now[:, states], self.lead]), identity[ties[0]]])
        return np.vstack([-keep @ np.hstack([self.lag, self.now[:, forward] * ~mixed]), identity[ties[1]]]), later

    def _dependent(self) -> UnsolvedError:
        model, mixed = self._model, self.now.copy()
        # The model's polynomial is singular at every point, so any will do.
        mixed[:, model.lagged] += self.lag / 0.731
        mixed[:, model.leading] += self.lead * 0.731
        left, _, right = np.linalg.svd(mixed)
        return UnsolvedError(
            f"The equations do not determine the variables. These repeat each other: "
            f"{_largest(left[:, -1], model.equations)}. "
            f"Nothing settles: {_largest(right[-1], model.names)}. Replace one of those equations."
        )

    def first_order(self) -> Rule:
        model, (earlier, later) = self._model, self._pencil()
        count, roots, ahead = len(model.lagged), np.zeros(0, complex), np.zeros((len(model.leading), 0))
        if len(later):
            try:
                *_, alpha, beta, _, z = linalg.ordqz(earlier, later, lambda a, b: np.abs(a) < (1 + UNIT) * np.abs(b))
            except ValueError:
                raise self._dependent() from None
            if (np.maximum(np.abs(alpha), np.abs(beta)) < 1e-11).any():
                raise self._dependent()
            roots = np.divide(
                alpha, beta, out=np.full(len(beta), np.inf, complex), where=np.abs(beta) > 1e-12 * np.abs(alpha)
            )
            unstable = int((np.abs(roots) >= 1 + UNIT).sum())
            if unstable != len(model.leading):
                raise self._blanchard_kahn(earlier, later, unstable)
            if count and linalg.svdvals(z[:count, :count])[-1] < 1e-10:
                loose = _largest(np.linalg.svd(z[:count, :count])[0][:, -1], [model.names[k] for k in model.lagged])
                raise UnsolvedError(
                    f"There is no stable solution. The {unstable} unstable roots match the forward-looking variables "
                    f"in "
                    f"number, but the Blanchard-Kahn rank condition fails: nothing that can jump holds back {loose}. "
                    "Check their equations and timing.",
                    Termination.INFEASIBLE,
                )
            ahead = np.linalg.solve(z[:count, :count].T, z[count:, :count].T).T
        self._today = self.now.copy()
        self._today[:, model.lagged] += self.lead @ ahead
        given = np.hstack([self.lag, self.shock])
        first = self._first = -np.linalg.solve(self._today, given)
        errors = self.now @ first + self.lead @ first[model.leading, :count] @ first[model.lagged] + given
        residual = float((np.abs(errors) / np.maximum(np.abs(first).max(axis=0, initial=0), 1)).max(initial=0))
        return Rule(
            first * self._units[:, None] / self._state_units, model.lagged, roots[np.argsort(np.abs(roots))], residual
        )

    @property
    def _state_units(self) -> Floats:
        return np.append(self._units[self._model.lagged], np.ones(self.shock.shape[1]))

    def _blanchard_kahn(self, earlier: Floats, later: Floats, unstable: int) -> UnsolvedError:
        model, count = self._model, len(self._model.lagged)
        roots, left, right = linalg.eig(earlier, later, left=True)
        # Participation factors say how much each variable takes part in each root, whatever the units.
        parts = np.abs((later.T @ left.conj()) * right)
        parts /= np.maximum(parts.sum(axis=0), 1e-300)
        sizes, surplus = np.abs(np.nan_to_num(roots, nan=np.inf)), unstable - len(model.leading)
        if surplus > 0:
            fit = np.where((sizes >= 1 + UNIT) & (sizes < 1e8), parts[:count].sum(axis=0) / np.minimum(sizes, 1e8), -1)
        else:
            fit = np.where(sizes < 1 + UNIT, (parts[count:].sum(axis=0) + 1e-9) * np.minimum(sizes, 2), -1)
        names = [model.names[k] for k in (*model.lagged, *model.leading)]
        behind = "; ".join(
            f"{sizes[k]:.5g}, from {_largest(parts[:, k], names)}" for k in np.argsort(-fit)[: min(abs(surplus), 3)]
        )
        counts = (
            f"The model has {_counted(unstable, 'unstable root')} for "
            f"{_counted(len(model.leading), 'forward-looking variable')} "
            f"({listing(names[count:], 12) or 'none'}), so the Blanchard-Kahn condition fails"
        )
        checks = {"unstable_roots": unstable, "forward_looking": len(model.leading)}
        if surplus > 0:
            return UnsolvedError(
                f"{counts}: there is no stable solution. The root most likely at fault is {behind}. Look for a stock "
                "that feeds on itself, such as debt to which no tax responds, or a forward-looking variable written "
                "as a "
                "lag.",
                Termination.INFEASIBLE,
                checks=checks,
            )
        return UnsolvedError(
            f"{counts}: the model is indeterminate, with many stable solutions. The root most likely at fault is "
            f"{behind}. Look for a policy rule that responds too weakly, or a stock written as k(+1) and k, not k and "
            f"k(-1).",
            checks=checks,
        )

    def second_order(self, rule: Rule, covariance: Floats) -> Rule:
        model, first, units = self._model, self._first, self._units
        (size, width), count, forward = first.shape, len(model.lagged), model.leading
        if size * width**2 > _MOST_SECOND_ORDER_TERMS:
            raise InputError.at(
                "options.order",
                f"The second order has more than the limit of {_MOST_SECOND_ORDER_TERMS:,} terms. Choose 1.",
            )
        moved, identity = first[model.lagged], np.eye(width)
        # How each argument of the equations responds to x, and to next period's innovations, in the model's own units.
        slopes = np.vstack(
            [
                identity[:count] * units[model.lagged, None],
                first * units[:, None],
                first[forward, :count] @ moved * units[forward, None],
                identity[count:],
            ]
        )
        surprise = np.zeros((len(slopes), width - count))
        surprise[count + size : count + size + len(forward)] = rule.first[forward, count:]
        rows, left, right, values = model.system.curvatures(self._point)
        values = values * self._rows[rows] * np.where(left == right, 0.5, 1.0)
        curved = np.zeros((size, width, width))
        for row in np.unique(rows):
            own = rows == row
            half = (slopes[left[own]].T * values[own]) @ slopes[right[own]]
            curved[row] = half + half.T

        def solved(matrix: Floats, tensor: Floats) -> Any:
            return np.linalg.solve(matrix, tensor.reshape(size, -1)).reshape(tensor.shape)

        direct, feedback = -solved(self._today, curved), -np.linalg.solve(self._today, self.lead)
        # X = R + K X (P x P) over the forward variables and the states, summed by doubling.
        total, gain, step = direct[forward, :count, :count], feedback[forward], moved[:, :count]
        for _ in range(60):
            extra = np.tensordot(gain, step.T @ total @ step, 1)
            total, gain, step = total + extra, gain @ gain, step @ step
            if np.abs(extra).max(initial=0) <= 1e-17 * np.abs(total).max(initial=0):
                break
        second = direct + np.tensordot(feedback, moved.T @ total @ moved, 1)
        errors = (
            np.tensordot(self._today, second, 1)
            + np.tensordot(self.lead, moved.T @ second[forward, :count, :count] @ moved, 1)
            + curved
        )
        spread = 2 * np.bincount(rows, values * ((surprise @ covariance)[left] * surprise[right]).sum(axis=1), size)
        lasting = self._today.copy()
        lasting[:, forward] += self.lead
        risk = -np.linalg.solve(
            lasting, spread + self.lead @ (second[forward, count:, count:] * covariance).sum(axis=(1, 2))
        )
        residual = max(rule.residual, float(np.abs(errors).max(initial=0) / max(np.abs(second).max(initial=0), 1)))
        scale = units[:, None, None] / np.outer(self._state_units, self._state_units)
        return replace(rule, second=second * scale, risk=risk * units, residual=residual)


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _largest(weights: Any, names: Any) -> str:
    sizes = np.abs(weights)
    return listing(dict.fromkeys(names[k] for k in np.argsort(-sizes)[:5] if sizes[k] > 0.2 * sizes.max()))
