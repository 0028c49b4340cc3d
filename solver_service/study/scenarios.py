"""A study's scenarios in order, with its sweeps spelled out."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

from formulations.core.faults import InputError, listing
from formulations.core.shocks import Shock
from solver_service.study.model import MOST_SCENARIOS, ScenarioSpec, ShockSpec, Study, Sweep, Uncertainty
from solver_service.study.sampling import sample_point

BASE = "base"


@dataclass(frozen=True, slots=True)
class Planned:
    """One scenario to solve. `group` is its key in the study, and `point` holds the value of each of its sweeps.

    In a sensitivity analysis, `draw` numbers its sample point.
    """

    name: str
    group: str
    spec: ScenarioSpec
    point: tuple[float, ...] = ()
    draw: int = 0

    def sample(self) -> list[tuple[Uncertainty, float]]:
        analysis = self.spec.sensitivity
        return list(zip(analysis.vary, sample_point(analysis, self.draw), strict=True)) if analysis else []

    def options(self) -> list[dict[str, Any]]:
        """What to merge over the study's options, in order."""
        layers = [self.spec.options] if self.spec.options else []
        for uncertain, value in self.sample():
            if uncertain.option:
                # A label, which comes third, may hold points of its own.
                keys = reversed(uncertain.option.split(".", 2))
                layers.append(functools.reduce(lambda inner, key: {key: inner}, keys, cast(Any, value)))
        return layers

    def shocks(self) -> list[Shock]:
        field, drawn = f"scenarios.{self.group}", {one.shock: value for one, value in self.sample()}
        fixed = (
            _shock(shock, drawn.get(shock.target, getattr(shock, shock.operation)), f"{field}.shocks[{position}]")
            for position, shock in enumerate(self.spec.shocks)
        )
        swept = (
            _shock(sweep, value, f"{field}.sweep" + (f"[{position}]" if len(self.point) > 1 else ""))
            for position, (sweep, value) in enumerate(zip(self.spec.sweep, self.point, strict=True))
        )
        return [*fixed, *swept]


def _shock(change: ShockSpec | Sweep, value: float, field: str) -> Shock:
    return Shock(change.target, change.operation, value, change.where, field, change.timing)


def _count(spec: ScenarioSpec) -> int:
    swept = math.prod(len(getattr(sweep, sweep.operation)) for sweep in spec.sweep)
    return spec.sensitivity.count if spec.sensitivity else swept


def plan(study: Study) -> list[Planned]:
    specs = {BASE: ScenarioSpec(), **study.scenarios}
    if specs[BASE] != ScenarioSpec():
        raise InputError.at(
            f"scenarios.{BASE}", "The scenario `base` is always the one without changes. Rename this one."
        )
    count = sum(map(_count, specs.values())) - 1
    if count > MOST_SCENARIOS:
        raise InputError.at(
            "scenarios", f"{count:,} scenarios are more than the limit of {MOST_SCENARIOS:,}. Split them."
        )
    planned = [scenario for name, spec in specs.items() for scenario in _spelled_out(name, spec)]
    repeated = [name for name, times in Counter(scenario.name for scenario in planned).items() if times > 1]
    if repeated:
        raise InputError.at("scenarios", f"{listing(repeated)} would be solved twice. Remove the repeated value.")
    return planned


def _spelled_out(name: str, spec: ScenarioSpec) -> Iterator[Planned]:
    if analysis := spec.sensitivity:
        for draw in range(analysis.count):
            yield Planned(f"{name}[{analysis.method}={draw + 1}/{analysis.count}]", name, spec, draw=draw)
        return
    if not spec.sweep:
        yield Planned(name, name, spec)
        return
    keys = [sweep.operation if len(spec.sweep) == 1 else f"{sweep.target}.{sweep.operation}" for sweep in spec.sweep]
    for point in itertools.product(*(getattr(sweep, sweep.operation) for sweep in spec.sweep)):
        values = ",".join(f"{key}={str(value).removesuffix('.0')}" for key, value in zip(keys, point, strict=True))
        yield Planned(f"{name}[{values}]", name, spec, point)
