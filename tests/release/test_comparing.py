"""The comparisons notice a break, and let an addition pass."""

import abc
import enum
import math
from dataclasses import dataclass

import pytest

from tests.release.comparing import broken_declarations, broken_uses, differences
from tests.release.programs.declarations import Declarations
from tests.release.programs.surface import describe


def faults(released, today):
    return " ".join(broken_uses("it", describe(released), today))


@pytest.mark.parametrize(
    ("released", "today", "fault"),
    [
        (lambda a, b: 0, lambda b, a: 0, "`a` has lost its place"),
        (lambda a: 0, lambda b: 0, "`a` has lost its place or its name"),
        (lambda a: 0, lambda a, /: 0, "`a` has lost its place or its name"),
        (lambda a, b=1: 0, lambda a, c=1, b=1: 0, "`b` has lost its place"),
        (lambda a, b=1: 0, lambda a, *, b=1: 0, "`b` cannot be given by position"),
        (lambda *, a=1: 0, lambda: 0, "`a` cannot be given by name"),
        (lambda a=1: 0, lambda a: 0, "`a` is now required"),
        (lambda a=1: 0, lambda a=2: 0, "the default of `a` was 1"),
        (lambda a: 0, lambda a, *, b: 0, "`b` is new and required"),
        (lambda *rest: 0, lambda a=1, *rest: 0, "`a` takes the place"),
        (lambda **options: 0, lambda *, a=1: 0, "no longer takes *options"),
        (lambda: 0, 5, "was a function"),
    ],
)
def test_a_broken_call_is_noticed(released, today, fault):
    assert fault in faults(released, today)


@pytest.mark.parametrize(
    ("released", "today"),
    [
        (lambda a: 0, lambda a=1, b=2, *, c=3: 0),
        (lambda a, /: 0, lambda b: 0),
        (lambda *, a, b: 0, lambda b, a: 0),
        (lambda *rest, **options: 0, lambda *others, a=1, **settings: 0),
    ],
)
def test_a_wider_signature_passes(released, today):
    assert faults(released, today) == ""


def test_a_changed_class_is_noticed():
    @dataclass
    class Released(ValueError):
        cost: float
        unit: str = ""

        def __post_init__(self):
            self.total = self.cost

        @property
        def label(self): ...

        def scaled(self, factor): ...

    @dataclass
    class Today(abc.ABC):
        cost: float

        def label(self):
            return ""

        @abc.abstractmethod
        def scaled(self, by): ...

    found = faults(Released, Today)
    assert faults(Released, Released) == ""
    for fault in (
        "it.unit is gone",
        "it.total is gone",
        "`unit` cannot be given",
        "it.label is now a method",
        "it.scaled: `factor` has lost",
        "it.scaled must now be overridden",
        "no longer derives from ValueError",
    ):
        assert fault in found


def test_a_changed_enumeration_is_noticed():
    class Released(enum.StrEnum):
        DONE = "done"
        QUEUED = "queued"

    class Today(enum.StrEnum):
        DONE = "finished"

    assert "it/DONE was" in faults(Released, Today)
    assert "it.QUEUED is gone" in faults(Released, Today)


def declared(properties, required=()):
    declarations = Declarations()
    declarations.add_schema("options", {"properties": properties, "required": required}, {})
    return vars(declarations)


def test_changed_options_are_noticed():
    released = declared({"method": {"enum": ["ras", "gras"], "default": "ras"}})
    wider = declared({"method": {"enum": ["ras", "gras", "entropy"], "default": "ras"}, "steps": {}})
    narrower = declared({"method": {"enum": ["gras"], "default": "gras"}, "steps": {}}, required=["steps"])
    assert broken_declarations(released, wider) == []
    assert broken_declarations(released, narrower) == [
        "gone: options.method defaults to 'ras'",
        "gone: options.method may be 'ras'",
        "now required: steps of options",
    ]


def test_changed_numbers_are_noticed():
    released = {"value": [1.0, math.nan]}
    assert differences(released, {"value": [1.0 + 1e-12, math.nan], "unit": ["t", "t"]}) == []
    for today in ({"value": [1.000001, math.nan]}, {"value": [1.0, 0.0]}, {"value": [1.0]}, {}):
        assert len(differences(released, today)) == 1
