"""The labels of a network, and its tables with every label turned into a number."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from formulations.core.faults import Faults, InputError, listing
from formulations.core.labels import LabelIndex, label_key
from formulations.core.tables import Integers, Mask, Records, texts
from formulations.network.data.inputs import INPUTS

BLANK = -1
MOST_VARIABLES = 10_000_000

_COORDINATES = {"latitude": 90.0, "longitude": 360.0, "x": np.inf, "y": np.inf}
_LARGEST = 1e20
_MOST_NAMED = 200


def _distinct(*columns: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    for column in columns:
        for label in filter(None, dict.fromkeys(column)):
            first.setdefault(label_key(label), label)
    return list(first.values())


class Catalogue:
    """A slice is one period of one demand scenario."""

    def __init__(self, data: Mapping[str, Records]) -> None:
        self.tables = {
            table.name: data.get(table.name)
            or Records({c.name: texts([]) if c.kind == "text" else np.zeros(0) for c in table.columns}, table.name)
            for table in INPUTS
        }
        t = self.tables
        with Faults() as faults:
            with faults.gather():
                self._check_numbers()
            if not len(t["demand"]):
                faults.add("data.demand", "There is no demand. Add a row with a site and a quantity.")
            if not (len(t["supply"]) or len(t["production"]) or len(t["inventory"])):
                faults.add("data", "Nothing enters the network. Add a table `supply` with a column `site`.")
        self.sites = self._sites()
        self.products = self._products()
        self.periods = _distinct(t["periods"]["period"]) or _in_order(_distinct(t["demand"]["period"])) or [""]
        self.scenarios = _distinct(t["demand_scenarios"]["demand_scenario"]) or [""]
        self.slices = len(self.periods) * len(self.scenarios)
        self.probability = t["demand_scenarios"]["probability"] if self.scenarios != [""] else np.ones(1)
        self.discount = (
            np.nan_to_num(t["periods"]["discount_factor"], nan=1.0) if len(t["periods"]) else np.ones(len(self.periods))
        )
        if not self.probability.all():
            place = t["demand_scenarios"].place(int(self.probability.argmin()), "probability")
            raise InputError.at("data.demand_scenarios", f"{place}: this must be above 0. Raise it, or delete the row.")
        if abs(self.probability.sum() - 1) > 1e-6:
            problem = f"the probabilities add up to {self.probability.sum():.8g}. Make their sum 1."
            raise InputError.at("data.demand_scenarios", f"{t['demand_scenarios'].source}: {problem}")
        if self.scenarios == [""] and t["demand"]["demand_scenario"].any():
            raise InputError.at(
                "data", "Demand names scenarios. Add a table `demand_scenarios` with their probabilities."
            )
        kinds = {
            "site": (self.sites, ("site", "origin", "destination")),
            "product": (self.products, ("product", "component")),
            "period": (self.periods, ("period",)),
            "demand scenario": (self.scenarios, ("demand_scenario",)),
            "mode": (_distinct(t["modes"]["mode"]) or _distinct(t["lanes"]["mode"]), ("mode",)),
            "group of sites": (_distinct(t["sites"]["group"]), ("group",)),
        }
        self.codes: dict[str, dict[str, Integers]] = {name: {} for name in t}
        with Faults() as faults:
            for kind, (labels, columns) in kinds.items():
                index = LabelIndex(labels)
                for name, table in t.items():
                    for column in (column for column in columns if column in table.columns):
                        self.codes[name][column] = self._coded(name, column, kind, index, faults)

    def refuse(self, table: str, column: str, wrong: Mask, problem: str) -> None:
        """Raise for the rows marked wrong, if there are any."""
        with Faults() as faults:
            for row in np.flatnonzero(wrong)[:_MOST_NAMED].tolist():
                faults.add(f"data.{table}", f"{self.tables[table].place(row, column)}: {problem}")

    def _check_numbers(self) -> None:
        with Faults() as faults:
            for name, table in self.tables.items():
                for column, values in table.columns.items():
                    with faults.gather():
                        if column in _COORDINATES:
                            self.refuse(
                                name,
                                column,
                                np.abs(values) > _COORDINATES[column],
                                f"this is not a {column} in degrees.",
                            )
                        elif column in ("yield", "discount_factor", "rated_capacity"):
                            self.refuse(name, column, values <= 0, "this must be above zero, or blank.")
                        elif values.dtype != object:
                            self.refuse(name, column, values < 0, "this cannot be negative. Type zero or more.")
                            is_limit = column.endswith("capacity") or column.startswith("max_")
                            self.refuse(
                                name,
                                column,
                                (values >= _LARGEST) & (not is_limit),
                                "this is too large. Use larger units.",
                            )

    def _sites(self) -> list[str]:
        """A site needs no row in `sites` if a lane touches it, or if that table lists no site of its kind."""
        t = self.tables
        listed = _distinct(t["sites"]["site"])
        on_lanes = _distinct(t["lanes"]["origin"], t["lanes"]["destination"])
        known, touched = LabelIndex(listed), LabelIndex(on_lanes)
        others = []
        for name in ("supply", "production", "demand", "inventory", "disposal"):
            labels = _distinct(t[name]["site"])
            none_listed = name == "demand" and all(known.find(label) is None for label in labels)
            others.append([label for label in labels if none_listed or touched.find(label) is not None])
        self._refuse_misspelt([label for labels in others for label in labels if known.find(label) is None], touched)
        return _distinct(listed, *others, () if listed else on_lanes)

    def _refuse_misspelt(self, unlisted: list[str], touched: LabelIndex) -> None:
        """A slip in `sites` would leave the real site without its costs and capacity."""
        sites = self.tables["sites"]
        idle = [row for row, label in enumerate(sites["site"]) if touched.find(label) is None]
        with Faults() as faults:
            for row in idle[:_MOST_NAMED]:
                label = sites["site"][row]
                # Numbered sites look alike without being slips.
                others = [one for one in unlisted if re.sub(r"\d", "", one) != re.sub(r"\d", "", label)]
                if near := difflib.get_close_matches(label, others, 1, 0.75):
                    faults.add(
                        "data.sites",
                        f"{sites.place(row, 'site')}: no lane touches '{label}', and '{near[0]}' has no row here. "
                        f"Did you mean '{near[0]}'? If not, add a row for it.",
                    )

    def _products(self) -> list[str]:
        t = self.tables
        sources = [t[name]["product"] for name in ("supply", "production", "inventory")]
        products = _distinct(t["demand"]["product"], *sources, t["bill_of_materials"]["component"])
        if len(products) > 1:
            problem = f"say which product this is: {listing(products)}."
            self.refuse("demand", "product", t["demand"]["product"] == "", problem)
            stocked = np.nan_to_num(t["inventory"]["initial"]) + np.nan_to_num(t["inventory"]["minimum"]) > 0
            self.refuse("inventory", "product", stocked & (t["inventory"]["product"] == ""), problem)
        return products or _distinct(t["lanes"]["product"])[:1] or [""]

    def _coded(self, name: str, column: str, kind: str, index: LabelIndex, faults: Faults) -> Integers:
        table = self.tables[name]
        labels = table[column].tolist()
        codes = {label: index.find(label) if label else BLANK for label in dict.fromkeys(labels)}
        for label in [label for label, code in codes.items() if code is None][:_MOST_NAMED]:
            with faults.gather():
                index.require(label, kind=kind, field=f"data.{name}", place=table.place(labels.index(label), column))
        return np.array([BLANK if codes[label] is None else codes[label] for label in labels], dtype=np.intp)

    def by_slice(self, name: str, *keys: str) -> tuple[Integers, Integers]:
        """The row and slice of each instance of a table's rows. Of rows with equal keys, the most specific wins."""
        codes, periods = self.codes[name], len(self.periods)
        rows, period = spread(codes["period"], periods)
        named = codes.get("demand_scenario", np.full(len(codes["period"]), BLANK))
        picks, scenario = spread(named[rows], len(self.scenarios))
        rows, slices = rows[picks], scenario * periods + period[picks]
        specific = (2 * (named != BLANK) + (codes["period"] != BLANK))[rows]
        if len(np.unique(specific)) < 2:
            return rows, slices
        identity = np.array([slices, *(codes[key][rows] for key in keys)])
        order = np.lexsort([-specific, *identity])
        kept = np.sort(order[np.append(True, np.diff(identity[:, order]).any(axis=0))])
        return rows[kept], slices[kept]

    def number(self, name: str, column: str, blank: float = 0.0) -> Any:
        values = self.tables[name][column]
        return np.where(np.isnan(values), blank, np.where(values >= _LARGEST, np.inf, values))


def spread(codes: Integers, count: int) -> tuple[Integers, Integers]:
    """Each entry once under its own code, or once under every code if it is blank."""
    repeats = np.where(codes == BLANK, count, 1)
    if repeats.sum() > MOST_VARIABLES:
        problem = (
            f"Over products, periods and scenarios, the tables expand past the limit of {MOST_VARIABLES:,} entries."
        )
        raise InputError.at("data", f"{problem} Group products or customers, or name each lane's product.")
    entries = np.repeat(np.arange(len(codes)), repeats)
    within = np.arange(len(entries)) - (np.cumsum(repeats) - repeats)[entries]
    return entries, np.where(codes[entries] == BLANK, within, codes[entries])


def _in_order(periods: list[str]) -> list[str]:
    """`2` comes before `10`, and so does `P2` before `P10`."""
    stems = {label.rstrip("0123456789") for label in periods}
    numbered = len(stems) == 1 and all(label[-1].isascii() and label[-1].isdigit() for label in periods)
    return sorted(periods, key=lambda label: int(label[len(next(iter(stems))) :])) if numbered else periods
