"""What today's code lacks of what a release gave. Additions are never a loss."""

import math
from itertools import zip_longest

from tests.release.programs.surface import describe

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
NAMED = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def differences(released, today, path="", tolerance=1e-8):
    """Where JSON data has changed. A mapping may gain keys; a list keeps its length and order."""
    if isinstance(released, dict) and isinstance(today, dict):
        found = [f"{path}/{key} is gone" for key in released if key not in today]
        for key in released:
            if key in today:
                found += differences(released[key], today[key], f"{path}/{key}", tolerance)
        return found
    if isinstance(released, list) and isinstance(today, list):
        if len(released) != len(today):
            return [f"{path} had {len(released)} entries, and has {len(today)}"]
        for position, (old, new) in enumerate(zip(released, today, strict=True)):
            # One entry is enough to show that a column has changed.
            if found := differences(old, new, f"{path}[{position}]", tolerance):
                return found
        return []
    if isinstance(released, float) and isinstance(today, float):
        both_blank = math.isnan(released) and math.isnan(today)
        same = both_blank or math.isclose(released, today, rel_tol=tolerance, abs_tol=tolerance)
    else:
        same = type(released) is type(today) and released == today
    return [] if same else [f"{path} was {released!r}, and is {today!r}"]


def broken_calls(released, today):
    """Why a call that suited the released parameters might not bind to today's, or might mean something else."""
    by_name = {one["name"]: one for one in today if one["kind"] in NAMED}
    kinds = {one["kind"] for one in today}
    faults = [f"no longer takes *{one['name']}" for one in released if one["kind"] in set(VARIADIC) - kinds]

    old_order = [one for one in released if one["kind"] in POSITIONAL]
    new_order = [one for one in today if one["kind"] in POSITIONAL]
    takes_any_number = any(one["kind"] == "VAR_POSITIONAL" for one in released)
    pairs = []
    for old, new in zip_longest(old_order, new_order):
        if old is None:
            if takes_any_number:
                faults.append(f"`{new['name']}` takes the place of a further argument")
        elif new is None:
            faults.append(f"`{old['name']}` cannot be given by position")
        elif old["kind"] in NAMED and by_name.get(old["name"]) is not new:
            faults.append(f"`{old['name']}` has lost its place or its name")
        else:
            pairs.append((old, new))

    for old in released:
        if old["kind"] == "KEYWORD_ONLY" and old["name"] in by_name:
            pairs.append((old, by_name[old["name"]]))
        elif old["kind"] == "KEYWORD_ONLY" and "VAR_KEYWORD" not in kinds:
            faults.append(f"`{old['name']}` cannot be given by name")

    for old, new in pairs:
        if new["required"] and not old["required"]:
            faults.append(f"`{old['name']}` is now required")
        elif "default" in old and "default" in new and old["default"] != new["default"]:
            faults.append(f"the default of `{old['name']}` was {old['default']}, and is {new['default']}")
    kept = [new for _, new in pairs]
    faults += [f"`{one['name']}` is new and required" for one in today if one["required"] and one not in kept]
    return faults


def broken_uses(path, released, current):
    """What a program could do with a released object, as `describe` recorded it, and cannot do with `current`."""
    return _broken_uses(path, released, describe(current))


def _broken_uses(path, released, today):
    if released["kind"] == "value":
        # A field may become a property or the reverse, but a method has to be called.
        return [f"{path} is now a method"] if today["kind"] == "method" else []
    if released["kind"] != today["kind"]:
        return [f"{path} was a {released['kind']}, and is a {today['kind']}"]
    faults = []
    if "parameters" in released:
        faults += [f"{path}: {fault}" for fault in broken_calls(released["parameters"], today.get("parameters", []))]
    if released["kind"] != "class":
        return faults

    faults += [f"{path} no longer derives from {name}" for name in released["bases"] if name not in today["bases"]]
    faults += [
        f"{path}.{name} must now be overridden" for name in today["abstract"] if name not in released["abstract"]
    ]
    faults += differences(released["enumeration"], today["enumeration"], path)
    for name, member in released["members"].items():
        if name in today["members"]:
            faults += _broken_uses(f"{path}.{name}", member, today["members"][name])
        else:
            faults.append(f"{path}.{name} is gone")
    return faults


def broken_declarations(released, today):
    """Compare two results of `declarations`: nothing on offer is withdrawn, and nothing more is demanded."""
    faults = [f"gone: {offer}" for offer in released["offers"] if offer not in today["offers"]]
    for owner, demanded in today["demands"].items():
        # What is itself new may demand anything.
        known = released["demands"].get(owner, demanded)
        faults += [f"now required: {name} of {owner}" for name in demanded if name not in known]
    return faults
