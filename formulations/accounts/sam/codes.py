"""What an account's label, or a word in the table `accounts`, says about its role."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

from formulations.accounts import conventions
from formulations.accounts.sam.roles import TAXES, Role
from formulations.core.labels import name_key

# The first meaning that a label has gives the roles that it may have. Its payments choose among them.
_ROLES_BY_MEANING: dict[str, tuple[Role, ...]] = {
    "account.government": (Role.GOVERNMENT,),
    "account.rest_of_world": (Role.REST_OF_WORLD,),
    "account.savings_investment": (Role.SAVINGS_INVESTMENT,),
    "account.stock_change": (Role.STOCK_CHANGE,),
    "account.domestic_margin": (Role.DOMESTIC_MARGIN,),
    "account.import_margin": (Role.IMPORT_MARGIN,),
    "account.export_margin": (Role.EXPORT_MARGIN,),
    "account.margin": (Role.MARGIN,),
    "account.import_tax": (Role.IMPORT_TAX,),
    "account.export_tax": (Role.EXPORT_TAX,),
    "account.sales_tax": (Role.SALES_TAX,),
    "account.value_added_tax": (Role.VALUE_ADDED_TAX, Role.SALES_TAX),
    "account.activity_tax": (Role.ACTIVITY_TAX,),
    "account.activity_or_its_tax": (Role.ACTIVITY_TAX, Role.ACTIVITY),
    "account.factor_tax": (Role.FACTOR_TAX,),
    "account.direct_tax": (Role.DIRECT_TAX, Role.TAX),
    "account.duty": (Role.IMPORT_TAX, Role.TAX),
    "account.tax": (Role.TAX,),
    "account.household": (Role.HOUSEHOLD,),
    "account.enterprise": (Role.ENTERPRISE, Role.HOUSEHOLD),
    "account.factor": (Role.FACTOR,),
}
_ROLES_BY_SECTION = {
    "group": (Role.SECTOR, Role.EXPORT, Role.ACTIVITY, Role.COMMODITY, Role.FACTOR),
    "outer": (Role.EXPORT, Role.ACTIVITY, Role.COMMODITY, Role.FACTOR),
    "initial": (Role.ACTIVITY, Role.COMMODITY, Role.FACTOR, Role.HOUSEHOLD),
}


@functools.lru_cache(maxsize=10_000)
def coded_roles(label: str) -> tuple[Role, ...]:
    """The roles that the conventions allow an account with this label, or none if they do not know it."""
    key = name_key(label)
    outer, _, inner = key.partition(".")
    if inner:
        group = _roles_in("outer", outer) or _roles_in("group", outer)
        if group:
            return group
    for spelling in (key, _with_tax_last(key)):
        for meaning, roles in _ROLES_BY_MEANING.items():
            if conventions.says(spelling, meaning):
                return roles
    if not inner:
        return ()
    # Among institutions, a factor's name marks a tax on it.
    return tuple(role for role in coded_roles(inner) if role is not Role.FACTOR)


def stated_roles(word: str) -> tuple[Role, ...]:
    """The role that a user means by a word: one, but for a word such as VAT, whose payers must decide."""
    key = name_key(word)
    if key in list(Role):
        return (Role(key),)
    return _roles_in("group", key) or coded_roles(word)


def hinted_roles(label: str) -> Sequence[Role]:
    """What a label suggests. It is weaker than a code: it only chooses among roles that fit the payments equally."""
    key = name_key(label)
    if re.search(conventions.words("account.tax_word"), key):
        return TAXES
    return list(_roles_in("initial", key))


def _roles_in(section: str, key: str) -> tuple[Role, ...]:
    return tuple(role for role in _ROLES_BY_SECTION[section] if conventions.says(key, f"{section}.{role}"))


def _with_tax_last(key: str) -> str:
    """`taxes_on_imports` as `imports_tax`, and `tariff_revenue` as `tariff`."""
    bare = re.sub(rf"_(?:{conventions.words('account.filler')})$", "", key)
    return re.sub(rf"^(?:{conventions.words('account.tax_on')})(.+)", r"\1_tax", bare)
