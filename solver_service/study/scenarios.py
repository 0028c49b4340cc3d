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
from solver_service.study.origins import Draw, Origin, SweptValue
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

    @property
    def origin(self) -> Origin:
        """What its result says of where it comes from."""
        return _origin(self.group, self.spec, self.point, self.draw)

    def sample(self) -> list[tuple[Uncertainty, float]]:
        """Each uncertain number with the value drawn for it."""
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
        """The fixed shocks, with any drawn values, and then the swept ones."""
        field = f"scenarios.{self.group}"
        drawn = {one.shock: value for one, value in self.sample()}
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
    """Every scenario to solve, with `base` first. Raises `InputError` if there are too many, or two share a name."""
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


def _spelled_out(group: str, spec: ScenarioSpec) -> Iterator[Planned]:
    if spec.sensitivity:
        for draw in range(spec.sensitivity.count):
            yield Planned(_origin(group, spec, (), draw).name, group, spec, draw=draw)
        return
    # Without sweeps there is one point, the empty one.
    for point in itertools.product(*(getattr(sweep, sweep.operation) for sweep in spec.sweep)):
        yield Planned(_origin(group, spec, point, 0).name, group, spec, point)


def _origin(group: str, spec: ScenarioSpec, point: tuple[float, ...], draw: int) -> Origin:
    if analysis := spec.sensitivity:
        return Origin(group, draw=Draw(analysis.method, draw + 1, analysis.count))
    if len(spec.sweep) == 1:
        keys: list[str] = [spec.sweep[0].operation]
    else:
        keys = [f"{sweep.target}.{sweep.operation}" for sweep in spec.sweep]
    return Origin(group, tuple(map(SweptValue, keys, point)))
