"""Reading a study file's YAML or JSON, without YAML 1.1's guesses: `no`, `01` and `1e-6` mean what they seem to."""

from __future__ import annotations

import json
import re
from typing import Any

import yaml

from formulations.core.faults import InputError
from solver_service.study.text import UndecodableError, decode

MOST_BYTES = 16 << 20
MOST_DEPTH = 40
MOST_VALUES = 2_000_000

_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,17})")
_FLOAT = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None, ".inf": float("inf"), ".nan": float("nan")}

# Whatever stands under these keys is a label or a name, however much it looks like a number.
_TEXT_KEYS = frozenset({"where", "sheet", "file"})
_TEXT_KEYS_OF_DATA = frozenset({"columns", "fill", "zero", "blank"})


def parse(content: bytes, name: str) -> tuple[Any, dict[str, int]]:
    """The document, and the line of each field path."""
    if len(content) > MOST_BYTES:
        raise InputError.at("", f"{name} is larger than the limit of {MOST_BYTES >> 20} MiB. Use sweeps, or split it.")
    try:
        text, _ = decode(content)
    except UndecodableError as error:
        raise InputError.at("", f"{name}: {error}. Save it as UTF-8.") from None
    # An indent pasted from a web page is made of no-break spaces, which YAML would take as part of the key.
    text = re.sub(r"(?m)^[ \xa0]*\xa0|(?<=[:-])\xa0", lambda spaces: " " * len(spaces[0]), text)
    reader = _Reader(name)
    if text.lstrip().startswith("{"):
        try:
            document = json.loads(text, object_pairs_hook=reader.unique)
        except InputError:
            raise
        except json.JSONDecodeError as error:
            if name.lower().endswith(".json"):
                raise reader.error(error.lineno, f"this is not valid JSON: {error.msg}.") from None
        except (RecursionError, ValueError):
            raise reader.error(1, "this is nested too deeply, or holds a number too long to read.") from None
        else:
            check_size(document)
            return document, {}
    try:
        return reader.read(text), reader.lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):
            raise reader.error(
                line, f"this is nested more than {MOST_DEPTH} levels deep. Check its brackets."
            ) from None
        hint = "Indent with spaces, not tabs." if re.search(r"(?m)^ *\t", text) else "Check indents, colons and quotes."
        raise reader.error(line, f"this is not valid YAML: {error.problem}. {hint}") from None
    except yaml.YAMLError:
        raise InputError.at("", f"{name} holds control characters. Save it as plain text.") from None


def check_size(document: Any) -> None:
    level, count = [document], 0
    for _ in range(MOST_DEPTH):
        containers = [
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        ]
        count += sum(map(len, containers))
        if count > MOST_VALUES:
            raise InputError.at("", f"The study has more than {MOST_VALUES:,} values. Use sweeps, or split it.")
        level = [item for container in containers for item in container]
        if not level:
            return
    raise InputError.at("", f"The study is nested more than {MOST_DEPTH} levels deep. Check its brackets.")


class _Reader:
    """Builds values from the parser's events, so that depth and size are limited while reading."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0
        self.lines: dict[str, int] = {}

    def error(self, line: int, message: str) -> InputError:
        return InputError.at("", f"{self._name}, line {line}: {message}")

    def unique(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise InputError.at("", f"{self._name}: the key '{key}' appears twice. Rename or remove one.")
            mapping[key] = value
        return mapping

    def read(self, text: str) -> Any:
        self._events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        document = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, "", 0, as_text=False)
                if document is not None and value is not None:
                    raise self.error(_line(event), "a second document starts here. Keep one study to a file.")
                document = value if document is None else document
        check_size(document)
        return document

    def _value(self, event: Any, path: str, depth: int, *, as_text: bool) -> Any:
        before = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.error(
                    _line(event), f"nothing above is marked &{event.anchor}. Quote text that starts with *."
                )
            value, size = self._anchors[event.anchor]
        else:
            value, size = None, 1
        self._count += size
        if self._count > MOST_VALUES:
            raise self.error(
                _line(event), f"the study expands to over {MOST_VALUES:,} values. Use sweeps, or split it."
            )
        if depth > MOST_DEPTH:
            raise self.error(_line(event), f"this is nested more than {MOST_DEPTH} levels deep. Check its brackets.")
        if isinstance(event, yaml.AliasEvent):
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self.error(_line(event), f"tags such as {event.tag} have no meaning here. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            keep = event.style or event.tag or (as_text and event.value not in ("", "null", "~"))
            value = event.value if keep else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                self.lines[f"{path}[{len(value)}]"] = _line(item)
                value.append(self._value(item, f"{path}[{len(value)}]", depth + 1, as_text=as_text))
        else:
            value = self._mapping(path, depth, as_text=as_text)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _mapping(self, path: str, depth: int, *, as_text: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(_line(event), "a key must be plain text.")
            key = event.value
            if key in own:
                raise self.error(_line(event), f"the key '{key}' appears twice. Rename or remove one.")
            field = f"{path}.{key[:200]}".lstrip(".")
            self.lines[field] = _line(event)
            # A scenario may be called `file`, so the top two levels are never text keys.
            textual = as_text or (depth > 1 and _holds_text(path, key))
            value = self._value(next(self._events), field, depth + 1, as_text=textual)
            if key != "<<":
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise self.error(_line(event), "`<<` takes a set of `key: value` entries.")
                inherited = source | inherited
        return inherited | own


def _holds_text(path: str, key: str) -> bool:
    return key in _TEXT_KEYS or (path.startswith("data.") and key in _TEXT_KEYS_OF_DATA)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _scalar(text: str) -> Any:
    if text.isascii() and _INTEGER.fullmatch(text):
        return int(text)
    if text.isascii() and _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)
