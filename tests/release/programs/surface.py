"""Print every public name that the installed version defines, with its parameters and members."""

import ast
import dataclasses
import enum
import functools
import importlib
import inspect
import json
import textwrap
from pathlib import Path

PACKAGES = ("formulations", "solver_service")
# Besides named methods, these are what a program uses through `with`, `for`, `len`, brackets and operators.
PROTOCOLS = (
    *("__enter__", "__exit__", "__aenter__", "__aexit__", "__iter__", "__aiter__", "__len__", "__contains__"),
    *("__getitem__", "__setitem__", "__call__", "__bool__", "__add__", "__mul__", "__matmul__", "_repr_html_"),
)


def parameters(function):
    found = []
    for one in inspect.signature(function).parameters.values():
        variadic = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        entry = {"name": one.name, "kind": one.kind.name, "required": one.default is one.empty and not variadic}
        if one.default is None or isinstance(one.default, str | int | float):
            entry["default"] = repr(one.default)
        found.append(entry)
    return found


def describe(thing):
    """A class, a function or a plain value, as JSON data."""
    if inspect.isclass(thing) and _is_ours(thing):
        return _class(thing)
    if inspect.isroutine(thing):
        kind = "coroutine function" if inspect.iscoroutinefunction(thing) else "function"
        return {"kind": kind, "parameters": parameters(thing)}
    return {"kind": "value"}


def _is_ours(cls):
    """Whether a class is ours, or a test's, and not a library's."""
    return cls.__module__.partition(".")[0] in (*PACKAGES, "tests")


def _class(cls):
    members = {}
    for owner in filter(_is_ours, cls.__mro__):
        for name in (*vars(owner), *inspect.get_annotations(owner), *_instance_attributes(owner)):
            if not name.startswith("_") or name in PROTOCOLS:
                members[name] = _member(cls, name)
    # Programs rely on what an exception derives from. Of other bases they use the members, which are listed above.
    bases = [base.__name__ for base in cls.__mro__[1:] if issubclass(base, BaseException)]
    described = {
        "kind": "class",
        "members": members,
        "bases": bases,
        "abstract": sorted(getattr(cls, "__abstractmethods__", ())),
        "enumeration": {},
    }
    if issubclass(cls, enum.Enum):
        described["enumeration"] = {name: repr(member.value) for name, member in cls.__members__.items()}
    elif dataclasses.is_dataclass(cls) or issubclass(cls, tuple) or inspect.isfunction(cls.__init__):
        described["parameters"] = parameters(cls)
    elif cls.__init__ is object.__init__:
        described["parameters"] = []
    return described


def _member(cls, name):
    member = inspect.getattr_static(cls, name, None)
    is_field = name in getattr(cls, "__dataclass_fields__", ())
    if isinstance(member, staticmethod | classmethod):
        return describe(getattr(cls, name))
    if is_field or not inspect.isfunction(inspect.unwrap(member)):
        return {"kind": "value"}
    kind = "coroutine method" if inspect.iscoroutinefunction(member) else "method"
    return {"kind": kind, "parameters": parameters(member)[1:]}


@functools.cache
def _instance_attributes(cls):
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    except (OSError, TypeError):
        # Protobuf's message classes have no source.
        return []
    stores = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
    return [node.attr for node in stores if ast.unparse(node.value) == "self"]


def defined_names(module):
    """The public names that a module defines or exports, without those that it imports for its own use."""
    names = set(getattr(module, "__all__", ()))
    for name, thing in vars(module).items():
        if (inspect.isclass(thing) or inspect.isroutine(thing)) and thing.__module__ == module.__name__:
            names.add(name)
    for statement in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            stores = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            names.update(node.id for node in stores if isinstance(node.ctx, ast.Store) and node.id in vars(module))
    return sorted(name for name in names if not name.startswith("_"))


def module_paths():
    for package in PACKAGES:
        folder = Path(importlib.import_module(package).__file__).parent
        for file in sorted(folder.rglob("*.py")):
            parts = file.relative_to(folder.parent).with_suffix("").parts
            if not any(part.startswith("_") for part in parts if part != "__init__"):
                yield ".".join(parts).removesuffix(".__init__")


if __name__ == "__main__":
    surface = {}
    for path in module_paths():
        module = importlib.import_module(path)
        surface[path] = {name: describe(getattr(module, name)) for name in defined_names(module)}
    print(json.dumps(surface))
