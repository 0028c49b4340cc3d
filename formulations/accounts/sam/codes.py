"""What an account's label, or a word in the table `accounts`, says about its role."""

from __future__ import annotations

import re
from collections.abc import Sequence

from formulations.accounts.sam.roles import TAXES, Role
from formulations.core.labels import name_key

_TAX = r"(tax|taxes|duty|duties)"
_COST = r"(trc|trn?cst|trnsc|margins?|mrg)_?"

# The first pattern that matches a label gives the roles that it may have. Structure chooses among them.
_CODES: list[tuple[str, tuple[Role, ...]]] = [
    (
        r"(gov|govt|gvt)(_?\d+|_(loc|cen|fed|sta|reg|pro|nat)\w*)?|((general|central|local|state|federal|regional)_)?gov(t|ernment)?",
        (Role.GOVERNMENT,),
    ),
    (r"row(_?\d+|_.+)?|ext|rest_of_(the_)?world|world|foreign", (Role.REST_OF_WORLD,)),
    (
        r"s_?i|s/i|i_s|inv|sav|sav_?inv|savings?((_|/|_and_|_&_)investments?)?|investments?|capital_account",
        (Role.SAVINGS_INVESTMENT,),
    ),
    (r"dstk|vstk|stk|stocks?(_changes?)?|(changes?_in_)?(stocks|inventories)", (Role.STOCK_CHANGE,)),
    (rf"{_COST}d(om)?|domestic_margins?", (Role.DOMESTIC_MARGIN,)),
    (rf"{_COST}(m|imp)|import_margins?", (Role.IMPORT_MARGIN,)),
    (rf"{_COST}(e|exp)|export_margins?", (Role.EXPORT_MARGIN,)),
    (rf"{_COST}|(trade|transport)_margins?|transactions?_costs?", (Role.MARGIN,)),
    (rf"(m|imp|imports?)_?{_TAX}|tar|trf|tm|(import_)?tariffs?|customs(_{_TAX})?", (Role.IMPORT_TAX,)),
    (rf"(e|exp|exports?)_?{_TAX}", (Role.EXPORT_TAX,)),
    (rf"(s|sal|com|sales|commodity|commodities|products?|excise)_?{_TAX}|ti", (Role.SALES_TAX,)),
    (rf"(v|va|value_added)_?{_TAX}|vat", (Role.VALUE_ADDED_TAX, Role.SALES_TAX)),
    (rf"(a|ac|act|activity|activities|production|producer|output)_?{_TAX}", (Role.ACTIVITY_TAX,)),
    (r"act", (Role.ACTIVITY_TAX, Role.ACTIVITY)),
    (rf"(f|fac|factor)_?{_TAX}", (Role.FACTOR_TAX,)),
    (rf"(d|y|ins|direct|income)_?{_TAX}|dtx|td", (Role.DIRECT_TAX, Role.TAX)),
    (r"dut(y|ies)", (Role.IMPORT_TAX, Role.TAX)),
    (r"exports?_subsid(y|ies)", (Role.EXPORT_TAX,)),
    (rf"(i|ind|indirect)?_?{_TAX}|idt|subs?|(\w+_)?subsid(y|ies)(_on_\w+)?", (Role.TAX,)),
    (r"(hh|hoh|household).*", (Role.HOUSEHOLD,)),
    (r"(ent|entr|firms?|enterprises?|corporations?)(_.*|\d+)?", (Role.ENTERPRISE, Role.HOUSEHOLD)),
    (r"f_?(lab|cap|lnd|land).*|lab|cap|kap|lnd|land|labou?r|capital", (Role.FACTOR,)),
]
_INITIALS = {"a": Role.ACTIVITY, "c": Role.COMMODITY, "f": Role.FACTOR, "h": Role.HOUSEHOLD}
# The outer level of a label such as J.AGR, as the PEP models write them.
_OUTER = {"j": Role.ACTIVITY, "i": Role.COMMODITY, "x": Role.EXPORT, "l": Role.FACTOR, "k": Role.FACTOR}
_WORDS = {
    **dict.fromkeys(("sectors",), Role.SECTOR),
    **dict.fromkeys(("exports",), Role.EXPORT),
    **dict.fromkeys(("activities", "act", "industry", "industries"), Role.ACTIVITY),
    **dict.fromkeys(("commodities", "com", "good", "goods", "product", "products"), Role.COMMODITY),
    **dict.fromkeys(("factors", "fac"), Role.FACTOR),
}


def coded_roles(label: str) -> tuple[Role, ...]:
    key = name_key(label)
    outer, _, inner = key.partition(".")
    if inner and (role := _OUTER.get(outer) or _WORDS.get(outer)):
        return (role,)
    # `Taxes on imports` and `tax-imp` are read as `imports_tax` and `imp_tax`.
    spellings = (key, re.sub(rf"^(?:net_)?{_TAX}_(?:on_)?(.+)", r"\2_tax", re.sub(r"_(revenues?|account)$", "", key)))
    found = next((roles for word in spellings for pattern, roles in _CODES if re.fullmatch(pattern, word)), ())
    # Among institutions, a factor's name marks a tax on it.
    return found or (tuple(role for role in coded_roles(inner) if role is not Role.FACTOR) if inner else ())


def stated_roles(word: str) -> tuple[Role, ...]:
    """One role, but for a word such as VAT, whose payers must decide."""
    key = name_key(word)
    if key in list(Role):
        return (Role(key),)
    return (_WORDS[key],) if key in _WORDS else coded_roles(word)


def hinted_roles(label: str) -> Sequence[Role]:
    """Weaker than a code: it only chooses among roles that fit the payments equally."""
    key = name_key(label)
    return TAXES if re.search(_TAX, key) else [_INITIALS[key[:1]]] if key[:1] in _INITIALS else []
