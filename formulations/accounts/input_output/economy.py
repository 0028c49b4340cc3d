"""An input-output table as the models use it, whichever way it was given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cached_property

import numpy as np
from scipy import sparse

from formulations.accounts.blocks import Block
from formulations.accounts.input_output import words
from formulations.accounts.input_output.roles import LineRole, StatedLines
from formulations.core.axis import Axis
from formulations.core.closed_form import ratio, tidy
from formulations.core.faults import Faults, listing
from formulations.core.labels import LabelIndex
from formulations.core.reading import Reading
from formulations.core.tables import Columns, Floats, Mask, Records

UNALLOCATED = "unallocated"


@dataclass(frozen=True)
class Economy:
    """Row i of `flows` is what sector i sells to each sector.

    `primary` has a row for each other cost. Those that are `counted` add up to output less intermediate inputs; the
    rest are totals and memorandum items. `satellites` are not costs: jobs, emissions.
    """

    sectors: Axis
    flows: Floats
    output: Floats
    final_demand: Block
    primary: Block
    counted: Mask
    is_value_added: Mask
    satellites: Block
    field: str
    source: str
    notes: list[str]
    reading: Reading = dataclass_field(default_factory=Reading)
    stated: StatedLines = dataclass_field(default_factory=StatedLines)
    gaps: tuple[float, ...] = ()
    """For each identity that the table allows a test of, its gaps as a share of all output."""

    @cached_property
    def per_unit(self) -> Floats:
        """One over output, and zero for a sector that makes nothing."""
        return ratio(1.0, self.output, 0.0)

    @cached_property
    def demand(self) -> Floats:
        """Output less intermediate sales. With it the base year is reproduced, whatever the table's rounding."""
        return self.output - self.flows @ (self.output != 0)

    def coefficients(self) -> Floats:
        return self.flows * self.per_unit

    def value_added(self) -> Floats | None:
        return self.primary.values[self.is_value_added].sum(axis=0) if self.is_value_added.any() else None

    def income_rows(self) -> Mask:
        """The rows of `primary` that are stated or named as labour income. A total and its parts may both be."""
        return self._rows_with(words.INCOME, LineRole.INCOME)

    def import_rows(self) -> Mask:
        """The rows of `primary` that are imported inputs."""
        return self._rows_with(words.IMPORTS, LineRole.IMPORTS) & self.counted & ~self.is_value_added

    def trade_columns(self, role: LineRole) -> Mask:
        """The columns of final demand that are stated or named as exports, or as imports."""
        columns = self.final_demand.columns
        named = words.matching(columns, words.EXPORTS if role is LineRole.EXPORTS else words.IMPORTS)
        return self.stated.overrule(named, columns, "column", role)

    def _rows_with(self, pattern: str, role: LineRole) -> Mask:
        return self.stated.overrule(words.matching(self.primary.rows, pattern), self.primary.rows, "row", role)

    def final_uses(self) -> Block:
        """Final demand by category, with what the given categories leave over as one more."""
        given = self.final_demand
        rest = self.demand - given.values.sum(axis=1)
        if len(given.columns) and np.abs(rest).sum() <= 1e-12 * np.abs(self.output).sum():
            return given
        name = Axis((UNALLOCATED if len(given.columns) else "final demand",))
        return given.like(self.sectors, given.columns + name, np.column_stack([given.values, rest]))

    def category(self, labels: Sequence[str], field: str) -> Floats:
        """The sum of these columns of final demand."""
        uses = self.final_demand.columns
        picked = {uses.require(label, kind="column of final demand", field=field) for label in labels}
        return self.final_demand.values[:, sorted(picked)].sum(axis=1)

    def as_table(self) -> Columns:
        """In one piece, as the input `table` takes it."""
        uses, costs = self.final_uses(), self.primary.take(self.counted)
        below = np.vstack([costs.values, self.output, self.satellites.values])
        rows = (*self.sectors.labels, *costs.rows.labels, "Total output", *self.satellites.rows.labels)
        values = np.block([[self.flows, uses.values], [below, np.zeros((len(below), len(uses.columns)))]])
        return tidy({"row": rows, "column": self.sectors.labels + uses.columns.labels}, value=values)

    def without(self, labels: Sequence[str]) -> Economy:
        """Sales to the excluded sectors become final demand, and purchases from them a cost."""
        dropped = np.zeros(len(self.sectors), dtype=bool)
        dropped[[self.sectors.require(label, kind="sector", field="options.exclude") for label in labels]] = True
        if dropped.all():
            raise self.final_demand.fault("`exclude` leaves no sector. Shorten it.")
        kept, name = ~dropped, Axis(("excluded sectors",))
        sectors, uses, costs = self.sectors.take(kept), self.final_demand.take(kept), self.primary.take(columns=kept)
        sales, purchases = self.flows[kept][:, dropped].sum(axis=1), self.flows[dropped][:, kept].sum(axis=0)
        return replace(
            self,
            sectors=sectors,
            flows=self.flows[np.ix_(kept, kept)],
            output=self.output[kept],
            final_demand=uses.like(sectors, uses.columns + name, np.column_stack([uses.values, sales])),
            primary=costs.like(costs.rows + name, sectors, np.vstack([costs.values, purchases])),
            counted=np.append(self.counted, True),
            is_value_added=np.append(self.is_value_added, False),
            satellites=self.satellites.take(columns=kept),
        )

    def aggregated(self, concordance: Records) -> Economy:
        groups, merge = grouping(self.sectors, concordance)
        return replace(
            self,
            sectors=groups,
            flows=(merge @ (merge @ self.flows).T).T,
            output=merge @ self.output,
            final_demand=self.final_demand.like(groups, self.final_demand.columns, merge @ self.final_demand.values),
            primary=self.primary.like(self.primary.rows, groups, (merge @ self.primary.values.T).T),
            satellites=self.satellites.like(self.satellites.rows, groups, (merge @ self.satellites.values.T).T),
        )


def grouping(sectors: Axis, concordance: Records) -> tuple[Axis, sparse.csr_array]:
    """The groups, and each sector's share in each."""
    field, names = "data.concordance", list[str]()
    for group in dict.fromkeys(concordance["group"]):
        if LabelIndex(names).find(group) is None:
            names.append(group)
    groups, shares = Axis(tuple(names)), np.nan_to_num(concordance["share"], nan=1.0)
    members = np.zeros(len(concordance), dtype=np.intp)
    with Faults() as faults:
        for row, label in enumerate(concordance["sector"]):
            with faults.gather():
                members[row] = sectors.require(
                    label, kind="sector", field=field, place=concordance.place(row, "sector")
                )
            if shares[row] < 0:
                faults.add(field, f"{concordance.place(row, 'share')}: a share cannot be negative. Correct it.")
    totals = np.bincount(members, shares, len(sectors))
    if len(wrong := np.flatnonzero(np.abs(totals - 1) > 1e-9)):
        found = listing(f"{sectors.name(k)} has {totals[k]:g}" for k in wrong)
        with Faults() as faults:
            faults.add(field, f"{concordance.source}: each sector needs one group, or shares that sum to 1; {found}.")
    into = [groups.find(group) for group in concordance["group"]]
    return groups, sparse.csr_array((shares, (into, members)), shape=(len(groups), len(sectors)))
