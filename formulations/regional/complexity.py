"""Economic complexity (Hidalgo and Hausmann 2009): revealed advantage, ECI, PCI, proximity, density and PRODY."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from formulations.accounts.blocks import Block, vector
from formulations.accounts.input_output.inputs import block
from formulations.contract import Chart, Formulation, MatrixInput, Options, ResultTable, Solvers
from formulations.core.closed_form import Computed, by_variable, gap, ratio, summary, tidy
from formulations.core.faults import listing
from formulations.core.tables import Floats
from formulations.regional.quotients import location_quotients

MOST_PRODUCTS = 10_000
_MOST_PRODUCTS_FOR_PROXIMITY = 1500


class ComplexityOptions(Options):
    threshold: Annotated[float, Field(gt=0)] = 1.0
    """The revealed comparative advantage from which a place counts as making a product."""
    binary: bool = False
    """The table already says, with 1 and 0, who makes what."""
    proximity: Literal["symmetric", "conditional"] = "symmetric"
    """Places that make both products, over those that make the commoner one; or over those that make the first."""
    proximity_cutoff: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Pairs of products less close than this do not count towards density."""


class Complexity(Formulation[ComplexityOptions]):
    summary = "Revealed comparative advantage, economic and product complexity, proximity and density."
    inputs = (
        MatrixInput("exports", "Places by products. Output or employment serves as well."),
        block("income", "Income per head by place, for PRODY and EXPY."),
    )
    options = ComplexityOptions
    results = (
        ResultTable("places", "`eci`, `diversity` and `expy`.", ("place", "variable", "value"), headline=True),
        ResultTable("products", "`pci`, `ubiquity`, `path` and `prody`.", ("product", "variable", "value")),
        ResultTable(
            "advantage",
            "RCA, whether it counts, and density.",
            ("place", "product", "rca", "makes", "density"),
            may_be_blank=("density",),
        ),
        ResultTable(
            "proximity",
            f"For up to {_MOST_PRODUCTS_FOR_PROXIMITY} products.",
            ("row", "column", "value"),
            matrix="value",
        ),
        ResultTable("summary", "The eigenvalue that gives ECI.", ("variable", "value")),
    )
    charts = (
        Chart("bars", "Economic complexity", "places", {"label": "place", "value": "value"}, {"variable": ("eci",)}),
    )

    def prepare(self, data: Mapping[str, Any], options: ComplexityOptions, solvers: Solvers) -> Computed:
        given, warnings = Block.of(data["exports"], "exports"), []
        if max(given.values.shape) > MOST_PRODUCTS:
            raise given.fault(f"it has more than the limit of {MOST_PRODUCTS:,} places or products. Aggregate it.")
        given.refuse_negative("exports")
        if options.binary and not np.isin(given.values, (0, 1)).all():
            raise given.fault("it holds numbers other than 0 and 1. Turn `binary` off.")
        rca = np.nan_to_num(location_quotients(given.values, given.values.sum(axis=0)))
        makes = given.values if options.binary else (rca >= options.threshold * (1 - 1e-12)).astype(float)
        rows, columns = makes.any(axis=1), makes.any(axis=0)
        for axis, kept in ((given.rows, rows), (given.columns, columns)):
            if not kept.all():
                warnings.append(
                    f"{listing(map(axis.name, np.flatnonzero(~kept)))} have no advantage anywhere, and are left out."
                )
        table, rca, makes = given.take(rows, columns), rca[rows][:, columns], makes[rows][:, columns]
        places, products = table.rows.labels, table.columns.labels
        diversity, ubiquity = makes.sum(axis=1), makes.sum(axis=0)
        root, eci = _second_eigenvector(table, makes)
        pci = makes.T @ eci / ubiquity
        both = makes.T @ makes
        proximity = both / (
            np.maximum.outer(ubiquity, ubiquity) if options.proximity == "symmetric" else ubiquity[:, None]
        )
        np.fill_diagonal(proximity, 0)
        near = np.where(proximity >= options.proximity_cutoff, proximity, 0.0)
        path = near.sum(axis=1)
        by_place = {"eci": eci, "diversity": diversity}
        by_product = {"pci": (pci - pci.mean()) / pci.std(), "ubiquity": ubiquity, "path": path}
        if "income" in data:
            by_product["prody"] = vector(data["income"], "income", given.rows, "place")[rows] @ rca / rca.sum(axis=0)
            by_place["expy"] = table.values @ by_product["prody"] / table.values.sum(axis=1)
        tables = {
            "places": by_variable("place", places, by_place),
            "products": by_variable("product", products, by_product),
            "advantage": tidy(
                {"place": places, "product": products}, rca=rca, makes=makes > 0, density=ratio(makes @ near.T, path)
            ),
            "summary": summary({"eigenvalue": root}),
        }
        if len(products) <= _MOST_PRODUCTS_FOR_PROXIMITY:
            tables["proximity"] = tidy({"row": products, "column": products}, value=proximity)
        # The z-score adds a constant, which the reflection keeps as it is.
        centred = eci - np.average(eci, weights=diversity)
        return Computed(tables, gap(makes @ (makes.T @ centred / ubiquity) / diversity, root * centred), warnings)


def _second_eigenvector(table: Block, makes: Floats) -> tuple[float, Floats]:
    """Of diag(1/d) M diag(1/u) M', as z-scores that rise with diversity. The reflections themselves end in a
    constant.
    """
    if min(makes.shape) < 2:
        raise table.fault("complexity needs at least two places and two products that have some advantage.")
    count, group = connected_components(sparse.csr_array(makes @ makes.T), directed=False)
    if count > 1:
        smallest = np.flatnonzero(group == np.bincount(group).argmin())
        raise table.fault(
            f"{listing(map(table.rows.name, smallest))} share no product with the other places, so the two groups "
            f"cannot "
            "be ranked together. Leave them out, or lower `threshold`."
        )
    diversity = makes.sum(axis=1)
    vectors, sizes, _ = np.linalg.svd(makes / np.sqrt(np.outer(diversity, makes.sum(axis=0))), full_matrices=False)
    roots = np.append(sizes**2, 0.0)
    if roots[1] - roots[2] < 1e-10:
        raise table.fault(
            "the second eigenvalue is tied, so there is no one ranking. Change `threshold`, or add detail."
        )
    index = vectors[:, 1] / np.sqrt(diversity)
    index = (index - index.mean()) / index.std()
    slope = index @ diversity
    return float(roots[1]), index * np.sign(slope if abs(slope) > 1e-9 else index[np.abs(index) > 1e-9][0])
