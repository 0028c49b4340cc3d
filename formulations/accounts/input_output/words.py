"""What the labels of an input-output table say, by the conventions of its language and publisher."""

from __future__ import annotations

import re

import numpy as np

from formulations.accounts.conventions import pattern, words
from formulations.accounts.totals import is_total_word, names_a_total
from formulations.core.axis import Axis
from formulations.core.labels import label_key
from formulations.core.tables import Mask

OUTPUT = pattern("line.output")
TOTAL = words("table.total")
TOTAL_SUPPLY = pattern("line.total_supply")
INTERMEDIATE = pattern("line.intermediate")
PURCHASERS_PRICES = pattern("line.purchasers_prices")
VALUE_ADDED = pattern("line.value_added")
PARTIAL_VALUE_ADDED = pattern("line.partial_value_added")
WAGES = pattern("line.wages")
INCOME = pattern("line.wages", "line.income")
PRODUCTION_TAXES = pattern("line.production_tax")
EARNINGS = pattern("line.value_added", "line.wages", "line.income", "line.earnings", "line.production_tax")
"""Value added, or any part of it."""
PRODUCT_TAXES = pattern("line.product_tax")
IMPORTS = pattern("line.imports")
IMPORT_COLUMN = pattern("line.import_column")
"""Imports and nothing else, as a column of final demand that is to be subtracted."""
EXPORTS = pattern("line.exports")
FINAL_DEMAND = pattern("line.final_demand")
FINAL_USES = pattern("line.final_demand", "line.consumption", "line.investment", "line.government", "line.exports")
SATELLITE = pattern("line.satellite")
PART = pattern("line.part")
"""A part of the line above, such as `of which wages`."""
PAYMENTS = pattern("line.payments")
NOT_A_SECTOR = pattern("line.not_a_sector")
INSTITUTION = pattern("line.institution")


def matching(axis: Axis, pattern: str) -> Mask:
    """The lines of which any spelling has the meaning that the pattern stands for."""
    search = re.compile(pattern).search
    keys = ([label_key(name[:300]).replace("_", " ") for name in axis.names(k)] for k in range(len(axis)))
    return np.array([any(map(search, names)) for names in keys], dtype=bool)


def is_named_total(axis: Axis, position: int) -> bool:
    """Some spelling of the line has a word for a total in it."""
    return any(is_total_word(name) or names_a_total(name) for name in axis.names(position))
