"""Equations as text, parsed against a whitelist into trees. Nothing that a client sent is ever run as code."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

MOST_CHARACTERS = 20_000
MOST_DEPTH = 50
MOST_SHIFT = 200
FUNCTIONS = ("exp", "log", "ln", "log10", "sqrt", "sin", "cos", "tanh")
RESERVED = (*FUNCTIONS, "sum", "steady_state")
NAME = r"[^\W\d]\w*"

_TOKEN = re.compile(
    rf"\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|({NAME})|('[^']*'|\"[^\"]*\")|(\*\*|[-+*/^()\[\],=]))"
)
_NUMBER, _WORD, _LABEL = 1, 2, 3
_COMMENT = re.compile(r"""('[^'\n]{0,200}'|"[^"\n]{0,200}")|(?://|%)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)""")
_TAG = re.compile(r"""\s*\[\s*name\s*=\s*(['"])(.{1,200}?)\1\s*\]""")
_LOCAL = re.compile(rf"\s*#\s*({NAME})\s*=")
_WORDS = re.compile(rf"""'[^']{{0,200}}'|"[^"]{{0,200}}"|(?<![\w.]){NAME}""")
_MOST_EXPANDED = 5_000_000


class NotationError(ValueError):
    """The message says what is wrong and how to mend it, but not which equation it is."""


@dataclass(frozen=True)
class Name:
    """An index is a letter that runs over a set, or a label in its quotes. A `shift` of None is the steady state."""

    name: str
    indexes: tuple[str, ...] = ()
    shift: int | None = 0


@dataclass(frozen=True)
class Operation:
    """`+`, `neg`, `*`, `/`, `^`, a function, or `sum` over `index`."""

    kind: str
    operands: tuple[Node, ...]
    index: str = ""
    depth: int = 1


Node: TypeAlias = float | Name | Operation


def operation(kind: str, *operands: Node, index: str = "") -> Operation:
    depth = 1 + max(getattr(operand, "depth", 0) for operand in operands)
    if depth > MOST_DEPTH:
        raise NotationError(f"it is nested more than {MOST_DEPTH} deep. Give a part of it a variable of its own.")
    return Operation(kind, operands, index, depth)


def names_in(node: Node) -> Iterator[Name]:
    if isinstance(node, Name):
        yield node
    elif isinstance(node, Operation):
        for operand in node.operands:
            yield from names_in(operand)


def _at_rest(node: Node) -> Node:
    if isinstance(node, Operation):
        return replace(node, operands=tuple(map(_at_rest, node.operands)))
    return replace(node, shift=None) if isinstance(node, Name) else node


def model_block(given: str | list[str]) -> dict[str, str]:
    """Equations by name or number, from text as Dynare has it: with comments, `[name='...']` tags and `#` locals."""
    if isinstance(given, str):
        text = _COMMENT.sub(lambda found: found[1] or "", given)
        lines = text.split(";") if ";" in text else text.splitlines()
        lines = [line for line in lines if line.strip() and not re.fullmatch(r"\s*(model(\(.*\))?|end)\s*", line)]
    else:
        lines = [_COMMENT.sub(lambda found: found[1] or "", line) for line in given]
    equations, local, room = dict[str, str](), dict[str, str](), _MOST_EXPANDED
    for line in lines:
        tag, definition = _TAG.match(line), _LOCAL.match(line)
        body = line[found.end() :] if (found := tag or definition) else line
        if local:
            room -= sum(len(local.get(word, "")) for word in _WORDS.findall(body))
            if room < 0:
                raise NotationError("The `#` definitions expand past the limit. Make some of them variables.")
            body = _WORDS.sub(lambda word: local.get(word[0], word[0]), body)
        if definition:
            local[definition[1]] = f"({body.strip().removesuffix(';')})"
        else:
            name = tag[2] if tag and tag[2] not in equations else str(len(equations) + 1)
            equations[name if name not in equations else f"{name}*"] = body
    return equations


def parse(text: str, *, equation: bool = False) -> Node:
    """An equation becomes its left side less its right. Without `=`, the right side is zero."""
    if len(text) > MOST_CHARACTERS:
        raise NotationError(f"it is longer than {MOST_CHARACTERS:,} characters. Use `sum`, or split it.")
    parser = _Parser(text.replace("\u2212", "-").strip().removesuffix(";").rstrip())
    node = parser.terms()
    if equation and parser.take("="):
        node = operation("+", node, operation("neg", parser.terms()))
    if parser.next:
        raise parser.error("an operator such as * or +")
    return node


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._end, self._nesting = text, 0, 0
        self._advance()

    def _advance(self) -> None:
        found, self._start = _TOKEN.match(self._text, self._end), self._end
        if found is None and (rest := self._text[self._end :].strip()):
            raise NotationError(f"'{rest[0]}', at position {self._end + 1}, has no meaning in an equation. Remove it.")
        self.kind, self.next, self._end = (
            (found.lastindex, found[0].strip(), found.end()) if found else (0, "", self._end)
        )

    def error(self, wanted: str) -> NotationError:
        found = f"'{self.next}' stands at position {self._end - len(self.next) + 1}" if self.next else "it ends"
        return NotationError(f"{found}, where {wanted} belongs. Correct it.")

    def take(self, *symbols: str) -> str:
        if (taken := self.next) in symbols:
            self._advance()
            return taken
        return ""

    def _need(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.error(f"'{symbol}'")

    def _of_kind(self, wanted: str, *kinds: int) -> str:
        if self.kind not in kinds:
            raise self.error(wanted)
        return self.take(self.next)

    def terms(self) -> Node:
        terms = [self._product()]
        while sign := self.take("+", "-"):
            terms.append(self._product() if sign == "+" else operation("neg", self._product()))
        return terms[0] if len(terms) == 1 else operation("+", *terms)

    def _product(self) -> Node:
        node = self._power()
        while kind := self.take("*", "/"):
            node = operation(kind, node, self._power())
        return node

    def _power(self) -> Node:
        """A sign binds less tightly than a power: -x^2 is -(x^2), and x^-2 is allowed."""
        self._nesting += 1
        if self._nesting > MOST_DEPTH:
            raise NotationError(f"it is nested more than {MOST_DEPTH} deep. Give a part of it a variable of its own.")
        if sign := self.take("+", "-"):
            node = self._power() if sign == "+" else operation("neg", self._power())
        else:
            node = self._atom()
            node = operation("^", node, self._power()) if self.take("^", "**") else node
        self._nesting -= 1
        return node

    def _atom(self) -> Node:
        if self.kind == _NUMBER:
            if math.isinf(number := float(self.take(self.next))):
                raise NotationError("a number is too large. Correct it.")
            return number
        if self.take("("):
            return self._closed(self.terms())
        word = self._of_kind("a number, a name or '('", _WORD)
        if word.lower() == "steady_state":
            self._need("(")
            return self._closed(_at_rest(self.terms()))
        if word == "sum":
            self._need("(")
            index = self._of_kind("an index, as in sum(j, x[j]),", _WORD)
            self._need(",")
            return self._closed(operation("sum", self.terms(), index=index))
        if word in FUNCTIONS:
            self._need("(")
            return self._closed(operation("log" if word == "ln" else word, self.terms()))
        return Name(word, self._indexes(), self._shift(word))

    def _closed(self, node: Node) -> Node:
        self._need(")")
        return node

    def _indexes(self) -> tuple[str, ...]:
        indexes: list[str] = []
        while self.take("," if indexes else "["):
            if self.next in ("+", "-"):
                raise NotationError("a lead or lag takes round brackets, as in x(-1). Change them.")
            indexes.append(self._of_kind("an index or a label in quotes", _WORD, _LABEL))
        if indexes:
            self._need("]")
        return tuple(indexes)

    def _shift(self, word: str) -> int:
        if not self.take("("):
            return 0
        sign, digits = self.take("+", "-"), self.take(self.next)
        if not (digits.isdecimal() and self.take(")")):
            raise NotationError(
                f"'{word}(' must be a lead or lag such as {word}(-1). To multiply, write *. "
                f"The functions are {', '.join(RESERVED)}."
            )
        if len(digits) > 6 or int(digits) > MOST_SHIFT:
            raise NotationError(f"'{word}' has a lead or lag past the limit of {MOST_SHIFT}. Shorten it.")
        return int(sign + digits)
