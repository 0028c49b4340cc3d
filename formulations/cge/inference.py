"""Finding each account's role: from the user's table, then the usual codes, then who pays whom."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from formulations.cge.roles import DIRECT_MARGIN, FLOWS, MARGINS, REVERSED_FLOWS, SINGLE, TAXES, Role
from formulations.faults import Faults, InputError, listing, suggestion
from formulations.labels import LabelIndex, name_key
from formulations.tables import Mask, Matrix, Records

_ROLES = list(Role)
_TAX = r"(tax|taxes|duty|duties)"
_COST = r"(trc|trn?cst|trnsc|margins?|mrg)_?"

# The first pattern that matches a label gives the roles that it may have. Structure chooses among them.
_CODES: list[tuple[str, tuple[Role, ...]]] = [
    (r"gov|govt|gvt|(general_)?government", (Role.GOVERNMENT,)),
    (r"row|ext|rest_of_(the_)?world|world|foreign", (Role.REST_OF_WORLD,)),
    (r"s_?i|s/i|inv|sav_?inv|savings?(_investments?)?|investments?|capital_account", (Role.SAVINGS_INVESTMENT,)),
    (r"dstk|vstk|stk|stocks?(_changes?)?|(changes?_in_)?(stocks|inventories)", (Role.STOCK_CHANGE,)),
    (rf"{_COST}d(om)?|domestic_margins?", (Role.DOMESTIC_MARGIN,)),
    (rf"{_COST}(m|imp)|import_margins?", (Role.IMPORT_MARGIN,)),
    (rf"{_COST}(e|exp)|export_margins?", (Role.EXPORT_MARGIN,)),
    (rf"{_COST}|(trade|transport)_margins?|transactions?_costs?", (Role.MARGIN,)),
    (rf"(m|imp|imports?)_?{_TAX}|tar|trf|tm|(import_)?tariffs?|customs(_{_TAX})?", (Role.IMPORT_TAX,)),
    (rf"(e|exp|exports?)_?{_TAX}", (Role.EXPORT_TAX,)),
    (rf"(s|com|sales|commodity|product|excise)_?{_TAX}|ti", (Role.SALES_TAX,)),
    (rf"(v|va|value_added)_?{_TAX}|vat", (Role.VALUE_ADDED_TAX, Role.SALES_TAX)),
    (rf"(a|ac|act|activity|production)_?{_TAX}", (Role.ACTIVITY_TAX,)),
    (r"act", (Role.ACTIVITY_TAX, Role.ACTIVITY)),
    (rf"(f|fac|factor)_?{_TAX}", (Role.FACTOR_TAX,)),
    (rf"(d|y|ins|direct|income)_?{_TAX}|dtx|td", (Role.DIRECT_TAX, Role.TAX)),
    (rf"(i|ind|indirect)?_?{_TAX}|idt", (Role.TAX,)),
    (r"(hh|hoh|household).*", (Role.HOUSEHOLD,)),
    (r"(ent|entr|firms?|enterprises?)(_.*|\d+)?", (Role.ENTERPRISE, Role.HOUSEHOLD)),
    (r"f_?(lab|cap|lnd|land).*|lab|cap|lnd|land|labou?r|capital", (Role.FACTOR,)),
]
_INITIALS = {"a": Role.ACTIVITY, "c": Role.COMMODITY, "f": Role.FACTOR, "h": Role.HOUSEHOLD}
# The outer level of a label such as J.AGR, as the PEP models write them.
_OUTER = {"j": Role.ACTIVITY, "i": Role.COMMODITY, "x": Role.EXPORT, "l": Role.FACTOR, "k": Role.FACTOR}
_PLURALS = {
    "sectors": Role.SECTOR,
    "exports": Role.EXPORT,
    "activities": Role.ACTIVITY,
    "commodities": Role.COMMODITY,
    "factors": Role.FACTOR,
}

# Without a code to say so, a margin is shared and a tax is not told apart from others on the same payer.
_BY_CODE_ONLY = (*MARGINS[1:], Role.VALUE_ADDED_TAX, Role.FACTOR_USE_TAX, Role.TAX, Role.EXPORT, Role.EMPTY)
_APART = tuple(role for role in Role if role not in (*_BY_CODE_ONLY, Role.SECTOR))
_COMBINED = tuple(role for role in Role if role not in (*_BY_CODE_ONLY, Role.ACTIVITY, Role.COMMODITY))

# An account inferred to have the role must pay one of the first roles, and be paid by one of the second.
_SIGNATURES: dict[Role, tuple[Sequence[Role], Sequence[Role]]] = {
    Role.ACTIVITY: ((Role.FACTOR, Role.COMMODITY), (Role.COMMODITY, Role.HOUSEHOLD)),
    Role.COMMODITY: ((Role.ACTIVITY, Role.REST_OF_WORLD), _ROLES),
    Role.SECTOR: ((Role.FACTOR, Role.REST_OF_WORLD), _ROLES),
    Role.REST_OF_WORLD: (_ROLES, (Role.COMMODITY, Role.SECTOR)),
    Role.FACTOR: (_ROLES, (Role.ACTIVITY, Role.SECTOR)),
    Role.HOUSEHOLD: ((Role.COMMODITY, Role.ACTIVITY, Role.SECTOR), (Role.FACTOR, Role.ENTERPRISE, Role.GOVERNMENT)),
    Role.ENTERPRISE: (_ROLES, (Role.FACTOR,)),
}


def account_roles(sam: Matrix, accounts: Records | None) -> tuple[list[Role], list[str]]:
    """Each account's role, and where that came from. Activities and commodities are apart unless that cannot be."""
    found, unclear = list[tuple[bool, int, int, list[Role], list[str]]](), None
    for open_roles in (_APART, _COMBINED):
        try:
            roles, sources = _inferred(sam, accounts, open_roles)
        except InputError as error:
            unclear = unclear or error
            continue
        pairs = Counter(
            zip(*(map(roles.__getitem__, side.tolist()) for side in (sam.cell_rows, sam.cell_columns)), strict=True)
        )
        misfits = sum(
            count
            for pair, count in pairs.items()
            if pair not in FLOWS | REVERSED_FLOWS | {DIRECT_MARGIN} and pair[0] != pair[1]
        )
        complete = Role.SECTOR in roles or (Role.ACTIVITY in roles and Role.COMMODITY in roles)
        if complete and not misfits:
            return roles, sources
        found.append((not complete, misfits, len(found), roles, sources))
    # A reading with a few odd cells is kept, so that they can be named, unless it rests on combined accounts alone.
    usable = [one for one in found if not one[0] and (not unclear or Role.SECTOR not in one[3])]
    if unclear and not usable:
        raise unclear
    return min(usable or found)[3:]


def _inferred(sam: Matrix, accounts: Records | None, open_roles: Sequence[Role]) -> tuple[list[Role], list[str]]:
    pays = sam.dense() != 0
    empty = ~(pays.any(axis=0) | pays.any(axis=1))
    np.fill_diagonal(pays, False)
    stated = _stated(sam, accounts) if accounts is not None else {}
    options: list[Sequence[Role]] = []
    sources = []
    for position, label in enumerate(sam.rows):
        coded = _coded(label)
        if empty[position]:
            options.append((Role.EMPTY,))
        else:
            options.append((stated[position],) if position in stated else coded or open_roles)
        sources.append("accounts table" if position in stated else "code" if coded else "structure")

    possible = _narrowed(np.array([_mask(roles) for roles in options]), pays)
    for preference in (_by_initial, _by_simplicity):
        for position in np.flatnonzero(possible.sum(axis=1) > 1).tolist():
            preferred = possible[position] & _mask(preference(sam.rows[position], _roles(possible[position])))
            if preferred.any():
                possible[position] = preferred
        possible = _narrowed(possible, pays)

    unclear = np.flatnonzero(possible.sum(axis=1) > 1)
    if len(unclear):
        names = (f"'{sam.rows[position]}' ({listing(_roles(possible[position]), 4)})" for position in unclear)
        raise InputError.at(
            "data.sam",
            f"{sam.source}: neither code nor payments settle the role of {listing(names)}. Add a table `accounts` with "
            "the columns account and role. Naming the government, savings-investment, rest of the world, factor and "
            "tax accounts is usually enough.",
        )
    return [_ROLES[position] for position in possible.argmax(axis=1)], sources


def _stated(sam: Matrix, accounts: Records) -> dict[int, Role]:
    index, roles = LabelIndex(sam.rows), {}
    with Faults() as faults:
        for row, (label, word) in enumerate(zip(accounts["account"], accounts["role"], strict=True)):
            key = name_key(word)
            role = Role(key) if key in _ROLES else _PLURALS.get(key) or next(iter(_coded(word)), None)
            if role is None:
                place = accounts.place(row, "role")
                faults.add("data.accounts", f"{place}: there is no role '{word}'. {suggestion(key, _ROLES)}")
                continue
            with faults.gather():
                place = accounts.place(row, "account")
                roles[index.require(label, kind="SAM account", field="data.accounts", place=place)] = role
    return roles


def _coded(label: str) -> tuple[Role, ...]:
    key = name_key(label)
    outer, _, inner = key.partition(".")
    if inner and (role := _OUTER.get(outer) or _PLURALS.get(outer)):
        return (role,)
    found = next((roles for pattern, roles in _CODES if re.fullmatch(pattern, key)), ())
    # Among institutions, a factor's name marks a tax on it.
    return found or (tuple(role for role in _coded(inner) if role is not Role.FACTOR) if inner else ())


def _by_initial(label: str, _: Sequence[Role]) -> Sequence[Role]:
    key = name_key(label)
    return TAXES if re.search(_TAX, key) else [_INITIALS[key[:1]]] if key[:1] in _INITIALS else []


def _by_simplicity(_: str, roles: Sequence[Role]) -> Sequence[Role]:
    """Of roles that fit the same payments, the one that assumes least."""
    for simple, others in (
        (Role.MARGIN, {Role.ACTIVITY}),
        (Role.DIRECT_TAX, {Role.TAX}),
        (Role.FACTOR_TAX, {Role.ENTERPRISE}),
        (Role.ACTIVITY_TAX, {Role.FACTOR}),
        (Role.COMMODITY, {Role.FACTOR}),
    ):
        if set(roles) == {simple, *others}:
            return [simple]
    return []


def _mask(roles: Sequence[Role]) -> Mask:
    return np.array([role in roles for role in _ROLES])


def _roles(mask: Mask) -> list[Role]:
    return [role for role, kept in zip(_ROLES, mask, strict=True) if kept]


def _narrowed(possible: Mask, pays: Mask) -> Mask:
    """Keep, for each account, the roles that leave fewest of its payments without a meaning, until nothing changes.

    Counting misfits, where ruling roles out would be simpler, lets one odd cell be reported as that cell later.
    """
    fit = np.array([[(to, by) in FLOWS or (to, by) in REVERSED_FLOWS for by in _ROLES] for to in _ROLES], dtype=float)
    usual = np.array([[(to, by) in FLOWS for by in _ROLES] for to in _ROLES], dtype=float)
    cells = pays.astype(float)
    while True:
        misfits = np.zeros(possible.shape)
        for pairs in (fit, usual):
            misfits += cells @ (possible @ pairs.T == 0) + cells.T @ (possible @ pairs == 0)
        for role, (receivers, payers) in _SIGNATURES.items():
            misfits[:, _ROLES.index(role)] += cells.T @ possible[:, _mask(receivers)].any(axis=1) == 0
            misfits[:, _ROLES.index(role)] += cells @ possible[:, _mask(payers)].any(axis=1) == 0
        taken = possible[possible.sum(axis=1) == 1].any(axis=0) & _mask(SINGLE)
        misfits[:, taken] += cells.size
        misfits[~possible] = np.inf
        narrowed = misfits == misfits.min(axis=1, keepdims=True)
        if (narrowed == possible).all():
            return possible
        possible = narrowed
