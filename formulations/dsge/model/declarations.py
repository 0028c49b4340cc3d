"""A model's names: its sets, its families of variables, parameters and innovations, and the values given for them."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from formulations.core.faults import Faults, InputError, suggestion
from formulations.core.labels import LabelIndex
from formulations.core.options import DEFAULT
from formulations.core.tables import Floats
from formulations.dsge.model.syntax import NAME, RESERVED, Name, Node, NotationError, Operation, names_in, parse
from formulations.dsge.options import Statement

MOST_VARIABLES = 3000
MOST_PARAMETERS = 200_000
MOST_TERMS = 2_000_000

Kind = Literal["variable", "parameter", "innovation"]
Leaf = Callable[["Family", int, int | None], Any]
"""Gives a symbol's value from its family, its position among those of its kind, and its shift."""

_DECLARATION = re.compile(rf"\s*({NAME})\s*(?:\[([^\]]*)\])?\s*")
_MOST = {"variable": MOST_VARIABLES, "parameter": MOST_PARAMETERS, "innovation": 1000}


@dataclass(frozen=True)
class Family:
    """Its members lie from `start` on among the symbols of its kind."""

    name: str
    kind: Kind
    sets: tuple[str, ...]
    shape: tuple[int, ...]
    start: int

    @property
    def place(self) -> slice:
        return slice(self.start, self.start + math.prod(self.shape))


def bare(declaration: str) -> str:
    return declaration.partition("[")[0].strip()


@contextmanager
def noting(field: str, text: str = "") -> Iterator[None]:
    """Report a slip in a formula as a fault of the study."""
    shown = f"In `{text if len(text) < 120 else text[:117] + '...'}`, " if text else ""
    try:
        yield
    except InputError:
        raise
    except NotationError as error:
        raise InputError.at(field, f"{shown}{error}") from None
    except (ArithmeticError, ValueError):
        problem = "a part has no value, as a division by zero or the logarithm of a negative number has none."
        raise InputError.at(field, f"{shown}{problem} Check the numbers in it.") from None


class Declarations:
    def __init__(self, statement: Statement) -> None:
        self.sets = {name: LabelIndex(labels) for name, labels in statement.sets.items()}
        self.families: dict[str, Family] = {}
        self.labels: dict[Kind, list[str]] = {"variable": [], "parameter": [], "innovation": []}
        self._terms = 0
        with Faults() as faults:
            for name, labels in statement.sets.items():
                if len(set(labels)) < len(labels):
                    faults.add(f"options.sets.{name}", "A label is repeated. Give each its own.")
            declared = statement.variables, list(statement.parameters), list(statement.innovations)
            for kind, names in zip(self.labels, declared, strict=True):
                for declaration in names:
                    with faults.gather():
                        self._declare(kind, declaration)

    def _declare(self, kind: Kind, declaration: str) -> None:
        field, found = f"options.{kind}s", _DECLARATION.fullmatch(declaration)
        if not found or found[1] in RESERVED:
            raise InputError.at(
                field, f"'{declaration[:60]}' cannot be a name. Use letters, digits and _, and no function's name."
            )
        if found[1] in self.families:
            raise InputError.at(
                field, f"'{found[1]}' is already a {self.families[found[1]].kind}. Rename one of the two."
            )
        sets = tuple(name.strip() for name in found[2].split(",")) if found[2] else ()
        for name in sets:
            if name not in self.sets:
                raise InputError.at(field, f"In '{declaration}', there is no set '{name}'. Add it to `sets`.")
        members, labels = [self.sets[name].labels for name in sets], self.labels[kind]
        family = Family(found[1], kind, sets, tuple(map(len, members)), len(labels))
        if family.place.stop > _MOST[kind]:
            raise InputError.at(field, f"With '{found[1]}' there are more than the limit of {_MOST[kind]:,} {kind}s.")
        self.families[family.name] = family
        labels += [f"{family.name}[{','.join(one)}]" if sets else family.name for one in itertools.product(*members)]

    def family(self, name: str, field: str, *kinds: Kind) -> Family:
        choices = {key: family for key, family in self.families.items() if family.kind in kinds}
        if bare(name) not in choices:
            raise InputError.at(
                field, f"There is no {' or '.join(kinds)} '{name[:60]}'. {suggestion(bare(name), choices)}"
            )
        return choices[bare(name)]

    def positions(self, name: str, field: str, kind: Kind) -> range:
        """A whole family, or one member like `y[oil]`."""
        family = self.family(name, field, kind)
        if "[" not in name:
            return range(family.place.start, family.place.stop)
        first = LabelIndex(self.labels[kind]).require(re.sub("['\"]", "", name), kind=kind, field=field)
        return range(first, first + 1)

    def instances(self, node: Node, free: Mapping[str, str] | None = None) -> list[dict[str, int]]:
        """Checks the names, and gives each combination of the indexes that no sum binds."""
        found = dict(free or {})
        size = self._bind(node, found)
        if free is not None and (loose := found.keys() - free.keys()):
            raise NotationError(f"the index '{min(loose)}' runs over nothing here. Put it inside `sum`.")
        counts = [len(self.sets[name].labels) for name in found.values()]
        self._terms = size * math.prod(counts) + self._terms * (free is None)
        if self._terms > MOST_TERMS:
            raise NotationError(f"the model grows past the limit of {MOST_TERMS:,} terms. Use smaller sets.")
        return [dict(zip(found, members, strict=True)) for members in itertools.product(*map(range, counts))]

    def _bind(self, node: Node, found: dict[str, str]) -> int:
        """Notes the set of each free index in `found`, and returns the number of terms."""
        if isinstance(node, Operation):
            if not node.index:
                return 1 + sum(self._bind(operand, found) for operand in node.operands)
            inner: dict[str, str] = {}
            size = self._bind(node.operands[0], inner)
            if node.index not in inner:
                raise NotationError(
                    f"nothing inside the sum has the index '{node.index}'. Use it, as in x[{node.index}]."
                )
            size *= len(self.sets[inner.pop(node.index)].labels)
            for index, name in inner.items():
                _note(found, index, name)
            return size
        if isinstance(node, Name):
            if (family := self.families.get(node.name)) is None:
                raise NotationError(f"'{node.name}' is not declared. {suggestion(node.name, self.families)}")
            if len(node.indexes) != len(family.sets):
                raise NotationError(
                    f"'{node.name}' takes {len(family.sets)} indexes, not {len(node.indexes)}. Correct it."
                )
            if node.shift and family.kind == "parameter":
                raise NotationError(f"the parameter '{node.name}' has no lead or lag. To multiply, write *.")
            for index, name in zip(node.indexes, family.sets, strict=True):
                if index[0] not in "'\"":
                    _note(found, index, name)
                elif self.sets[name].find(index[1:-1]) is None:
                    raise NotationError(
                        f"there is no {name} {index}. {suggestion(index[1:-1], self.sets[name].labels)}"
                    )
        return 1

    def evaluate(self, node: Node, bound: Mapping[str, int], leaf: Leaf, functions: Any) -> Any:
        """`functions` is a module that has `exp` and the rest: `math` for numbers, or Pyomo's for expressions."""
        if isinstance(node, float):
            return node
        if isinstance(node, Name):
            family, position = self.families[node.name], 0
            for index, name, size in zip(node.indexes, family.sets, family.shape, strict=True):
                position = position * size + (
                    bound[index] if index in bound else self.sets[name].find(index[1:-1]) or 0
                )
            return leaf(family, family.start + position, node.shift)
        if node.index:
            inner: dict[str, str] = {}
            self._bind(node.operands[0], inner)
            members = range(len(self.sets[inner[node.index]].labels))
            return sum(self.evaluate(node.operands[0], {**bound, node.index: k}, leaf, functions) for k in members)
        first, *rest = (self.evaluate(operand, bound, leaf, functions) for operand in node.operands)
        match node.kind:
            case "+":
                return sum(rest, first)
            case "neg":
                return -first
            case "*":
                return first * rest[0]
            case "/":
                return first / rest[0]
            case "^":
                # Python's own power would return a complex number for a negative base.
                return (
                    math.pow(first, rest[0])
                    if isinstance(first, float) and isinstance(rest[0], float)
                    else first ** rest[0]
                )
        return getattr(math if isinstance(first, float) else functions, node.kind)(first)

    def numbers(self, family: Family, value: Any, field: str, known: Mapping[str, Floats]) -> Floats:
        """The family's values from a number, numbers by label, or a formula in what is `known`, by kind.

        In a formula, the family's own sets serve as its indexes.
        """
        if isinstance(value, str):
            with noting(field, value):
                return self._formula(family, parse(value), known)
        return self._by_label(family.sets, value, field).ravel()

    def _formula(self, family: Family, node: Node, known: Mapping[str, Floats]) -> Floats:
        def leaf(other: Family, position: int, shift: int | None) -> float:
            if other.kind not in known or math.isnan(number := float(known[other.kind][position])):
                raise NotationError(f"'{other.name}' has no value yet. Use only what is given before.")
            return number

        instances = self.instances(node, {name: name for name in family.sets})
        values = np.array([self.evaluate(node, bound, leaf, math) for bound in instances], dtype=float)
        if not np.isfinite(values).all():
            raise OverflowError
        return np.broadcast_to(values.reshape(family.shape[: len(set(family.sets))]), family.shape).ravel()

    def _by_label(self, sets: tuple[str, ...], value: Any, field: str) -> Floats:
        shape = tuple(len(self.sets[name].labels) for name in sets)
        if not isinstance(value, Mapping):
            return np.full(shape, float(value))
        if not sets:
            raise InputError.at(field, "This takes one number. To give it by label, declare it like `name[set]`.")
        values = np.full(shape, np.nan)
        for label, inner in sorted(value.items(), key=lambda item: item[0] != DEFAULT):
            at = slice(None) if label == DEFAULT else self.sets[sets[0]].require(label, kind=sets[0], field=field)
            values[at] = self._by_label(sets[1:], inner, f"{field}.{label}")
        if len(missing := np.argwhere(np.isnan(values))):
            label = self.sets[sets[0]].labels[missing[0, 0]]
            raise InputError.at(field, f"There is no value for '{label}'. Add it, or one for `{DEFAULT}`.")
        return values


def _note(found: dict[str, str], index: str, name: str) -> None:
    if found.setdefault(index, name) != name:
        raise NotationError(f"the index '{index}' runs over both {found[index]} and {name}. Use two indexes.")


@functools.lru_cache(1000)
def _names(formula: str) -> frozenset[str]:
    return frozenset(one.name for one in names_in(parse(formula)))


def uses(formula: str, names: set[str]) -> bool:
    return bool(_names(formula) & names)
