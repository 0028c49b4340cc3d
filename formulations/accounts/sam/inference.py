"""Finding each account's role: from the user's table, then the usual codes, then who pays whom."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from formulations.accounts.sam.codes import coded_roles, hinted_roles, stated_roles
from formulations.accounts.sam.roles import DIRECT_EXPORT, FLOWS, MARGINS, READABLE, REVERSED_FLOWS, SINGLE, Role
from formulations.core.faults import Faults, InputError, listing, suggestion
from formulations.core.labels import LabelIndex, name_key
from formulations.core.tables import Mask, Matrix, Records

_ROLES = list(Role)
_MOST_RETRIED_ACCOUNTS = 400
GUESS = "guess"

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
    Role.HOUSEHOLD: (
        (Role.COMMODITY, Role.ACTIVITY, Role.SECTOR),
        (Role.FACTOR, Role.ENTERPRISE, Role.GOVERNMENT, Role.HOUSEHOLD),
    ),
    Role.ENTERPRISE: (_ROLES, (Role.FACTOR,)),
}

_FIT, _USUAL = (
    np.array([[(to, by) in pairs for by in _ROLES] for to in _ROLES], dtype=float)
    for pairs in (FLOWS | REVERSED_FLOWS | {DIRECT_EXPORT}, FLOWS)
)


class Inferred(NamedTuple):
    """Each account's role, where that came from, and how many cells the roles leave without a meaning."""

    roles: list[Role]
    sources: list[str]
    misfits: int
    complete: bool

    @property
    def fits(self) -> bool:
        return self.complete and not self.misfits


def account_roles(sam: Matrix, accounts: Records | None) -> Inferred:
    """Activities and commodities are apart unless that cannot be. A code is believed unless payments rule it out."""
    stated = _stated(sam, accounts) if accounts is not None else {}
    codes = [coded_roles(label) for label in sam.rows]
    found, unclear = _readings(sam, stated, codes)
    if found and found[-1].fits:
        return found[-1]
    if any(one.fits for one in _readings(sam.transposed(), stated, codes)[0]):
        raise InputError.at(
            "data.sam",
            f"{sam.source}: its rows seem to pay and its columns to receive. Transpose it, so that rows receive.",
        )
    doubted = [k for k, roles in enumerate(codes) if roles and k not in stated]
    for k in doubted if len(codes) <= _MOST_RETRIED_ACCOUNTS else ():
        for one in _readings(sam, stated, [*codes[:k], (), *codes[k + 1 :]])[0]:
            if one.fits and one.roles[k] not in codes[k]:
                one.sources[k] = GUESS
                return one
    # A reading with a few odd cells is kept, so that they can be named, unless it rests on combined accounts alone.
    usable = [one for one in found if one.complete and (not unclear or Role.SECTOR not in one.roles)]
    if unclear and not usable:
        raise unclear
    return min(usable or found, key=lambda one: (not one.complete, one.misfits))


def _readings(
    sam: Matrix, stated: Mapping[int, Sequence[Role]], codes: Sequence[Sequence[Role]]
) -> tuple[list[Inferred], InputError | None]:
    """With activities and commodities apart, and unless that fits, combined."""
    found, unclear = list[Inferred](), None
    for open_roles in (_APART, _COMBINED):
        try:
            found.append(_judged(sam, *_inferred(sam, stated, codes, open_roles)))
        except InputError as error:
            unclear = unclear or error
        if found and found[-1].fits:
            break
    return found, unclear


def _judged(sam: Matrix, roles: list[Role], sources: list[str]) -> Inferred:
    cells = list(zip(sam.cell_rows.tolist(), sam.cell_columns.tolist(), strict=True))
    pairs = Counter((roles[row], roles[column]) for row, column in cells)
    misfits = sum(count for pair, count in pairs.items() if pair not in READABLE and pair[0] != pair[1])
    # Any SAM fits if activities and commodities are all called sectors, but then the commodities employ no factor.
    sectors = {k for k, role in enumerate(roles) if role is Role.SECTOR and sources[k] != "accounts table"}
    employers = {column for row, column in cells if roles[row] is Role.FACTOR}
    resellers = {column for row, column in cells if row in sectors and row in employers} & sectors - employers
    combined = Role.SECTOR in roles and 4 * len(resellers) <= len(sectors)
    return Inferred(roles, sources, misfits, combined or (Role.ACTIVITY in roles and Role.COMMODITY in roles))


def _inferred(
    sam: Matrix, stated: Mapping[int, Sequence[Role]], codes: Sequence[Sequence[Role]], open_roles: Sequence[Role]
) -> tuple[list[Role], list[str]]:
    pays = sam.dense() != 0
    empty = ~(pays.any(axis=0) | pays.any(axis=1))
    np.fill_diagonal(pays, False)
    options = [(Role.EMPTY,) if empty[k] else stated.get(k) or coded or open_roles for k, coded in enumerate(codes)]
    sources = ["accounts table" if k in stated else "code" if coded else "structure" for k, coded in enumerate(codes)]

    possible = _narrowed(np.array([_mask(roles) for roles in options]), pays)
    for by_label in (True, False):
        for position in np.flatnonzero(possible.sum(axis=1) > 1).tolist():
            choice = hinted_roles(sam.rows[position]) if by_label else _simplest(_roles(possible[position]))
            if (preferred := possible[position] & _mask(choice)).any():
                possible[position] = preferred
                if not by_label and choice[0] not in (Role.DIRECT_TAX, Role.COMMODITY):
                    sources[position] = GUESS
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


def _stated(sam: Matrix, accounts: Records) -> dict[int, Sequence[Role]]:
    index, roles = LabelIndex(sam.rows), dict[int, Sequence[Role]]()
    with Faults() as faults:
        for row, (label, word) in enumerate(zip(accounts["account"], accounts["role"], strict=True)):
            if not (role := stated_roles(word)):
                place = accounts.place(row, "role")
                faults.add("data.accounts", f"{place}: there is no role '{word}'. {suggestion(name_key(word), _ROLES)}")
                continue
            with faults.gather():
                place = accounts.place(row, "account")
                roles[index.require(label, kind="SAM account", field="data.accounts", place=place)] = role
    return roles


def _simplest(roles: Sequence[Role]) -> Sequence[Role]:
    """Of roles that fit the same payments, the one that assumes least."""
    for simple, others in (
        (Role.MARGIN, {Role.ACTIVITY}),
        (Role.HOUSEHOLD, {Role.ACTIVITY}),
        (Role.DIRECT_TAX, {Role.TAX}),
        (Role.IMPORT_TAX, {Role.TAX}),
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
    cells = pays.astype(float)
    while True:
        misfits = np.zeros(possible.shape)
        for pairs in (_FIT, _USUAL):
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
