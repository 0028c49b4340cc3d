"""Which roles an account's payments allow, given the roles that the other accounts may have.

`possible` is a table of accounts by roles, and `pays[i, j]` says that account j pays account i.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from formulations.accounts.sam.roles import DIRECT_EXPORT, FLOWS, REVERSED_FLOWS, SINGLE, Role
from formulations.core.tables import Floats, Mask

_ROLES = list(Role)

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


def _pair_table(pairs: Collection[tuple[Role, Role]]) -> Floats:
    return np.array([[(receiver, payer) in pairs for payer in _ROLES] for receiver in _ROLES], dtype=float)


_POSSIBLE_PAIRS = _pair_table(FLOWS | REVERSED_FLOWS | {DIRECT_EXPORT})
_USUAL_PAIRS = _pair_table(FLOWS)


def role_mask(roles: Collection[Role]) -> Mask:
    """These roles as a row of `possible`."""
    return np.array([role in roles for role in _ROLES])


def roles_in(mask: Mask) -> list[Role]:
    """The roles in a row of `possible`."""
    return [role for role, kept in zip(_ROLES, mask, strict=True) if kept]


def narrowed(possible: Mask, pays: Mask) -> Mask:
    """Keep, for each account, the roles that leave fewest of its payments without a meaning, until nothing changes.

    A payment that is possible but unusual counts half as much as one that is impossible. Counting, where ruling roles
    out would be simpler, lets one odd cell be reported as that cell later.
    """
    cells = pays.astype(float)
    while True:
        misfits = _misfits(possible, cells, (_POSSIBLE_PAIRS, _USUAL_PAIRS))
        misfits[~possible] = np.inf
        kept = misfits == misfits.min(axis=1, keepdims=True)
        if (kept == possible).all():
            return possible
        possible = kept


def fitting_roles(possible: Mask, pays: Mask) -> Mask:
    """For each account, the roles that would give all its payments a meaning if the others kept theirs."""
    return _misfits(possible, pays.astype(float), (_POSSIBLE_PAIRS,)) == 0


def _misfits(possible: Mask, cells: Floats, pair_tables: Sequence[Floats]) -> Floats:
    """By account and role, how many payments and signatures speak against it."""
    misfits = np.zeros(possible.shape)
    for pairs in pair_tables:
        cannot_pay_role = possible @ pairs.T == 0
        cannot_be_paid_by_role = possible @ pairs == 0
        misfits += cells @ cannot_pay_role + cells.T @ cannot_be_paid_by_role
    for role, (receivers, payers) in _SIGNATURES.items():
        misfits[:, _ROLES.index(role)] += cells.T @ possible[:, role_mask(receivers)].any(axis=1) == 0
        misfits[:, _ROLES.index(role)] += cells @ possible[:, role_mask(payers)].any(axis=1) == 0
    # A role that the model has once is not given to a second account while any other role will do.
    is_taken = possible[possible.sum(axis=1) == 1].any(axis=0) & role_mask(SINGLE)
    misfits[:, is_taken] += cells.size
    return misfits
