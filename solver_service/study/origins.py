"""Where a scenario comes from in its study: its group, and its point of a sweep or its draw of a sample."""

from __future__ import annotations

import re
from dataclasses import dataclass

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_SWEPT_VALUE = re.compile(rf"(?P<key>[^\[,=]+)=(?P<value>{_NUMBER})")
_SWEEP_NAME = re.compile(rf"(?s)(?P<group>.*)\[(?P<point>[\w.]+={_NUMBER}(?:,[^\[,=]+={_NUMBER})*)\]")

MEMBER = re.compile(r"(?s)(?P<group>.*)\[(?P<method>stroud|sobol)=(?P<number>\d+)/(?P<count>\d+)\]")
"""The form of the name of a draw. A user may give a scenario such a name too."""


@dataclass(frozen=True, slots=True)
class SweptValue:
    """The value that one sweep has in a scenario.

    Attributes:
        key: The sweep's operation, such as `scale`. In a grid it follows the target, as in `tariff_rate.scale`.
        value: The number that the operation applies.
    """

    key: str
    value: float

    def __str__(self) -> str:
        return f"{self.key}={str(self.value).removesuffix('.0')}"


@dataclass(frozen=True, slots=True)
class Draw:
    """One sample point of a sensitivity analysis.

    Attributes:
        method: `stroud` or `sobol`.
        number: Which point it is, counted from 1.
        count: The number of points in the analysis.
    """

    method: str
    number: int
    count: int

    def __str__(self) -> str:
        return f"{self.method}={self.number}/{self.count}"


@dataclass(frozen=True, slots=True)
class Origin:
    """What in the study gave rise to a scenario.

    Attributes:
        group: Its key in the study's `scenarios`, or `base`.
        point: The value of each of the group's sweeps, if it has any.
        draw: Its sample point, if the group is a sensitivity analysis.
    """

    group: str = ""
    point: tuple[SweptValue, ...] = ()
    draw: Draw | None = None

    @property
    def name(self) -> str:
        """The scenario's name, such as `cut`, `cut[scale=0.5]` or `cut[sobol=3/256]`."""
        if self.draw:
            return f"{self.group}[{self.draw}]"
        if self.point:
            return f"{self.group}[{','.join(map(str, self.point))}]"
        return self.group

    @classmethod
    def guessed_from(cls, name: str) -> Origin:
        """The likeliest origin of a result that records only its name, as those of version 0.1.0 do."""
        if member := MEMBER.fullmatch(name):
            return cls(member["group"], draw=Draw(member["method"], int(member["number"]), int(member["count"])))
        if swept := _SWEEP_NAME.fullmatch(name):
            pairs = _SWEPT_VALUE.findall(swept["point"])
            return cls(swept["group"], tuple(SweptValue(key, float(value)) for key, value in pairs))
        return cls(name)
