"""All that a formulation or plug-in needs, in one import.

A formulation declares its input tables, options, shock targets and result tables. It is prepared once for a data set,
and then solves any number of scenarios. It registers under the entry point group `solver_service.formulations`.
"""

from formulations.core.closed_form import Computed
from formulations.core.declarations import (
    Chart,
    Column,
    ColumnRoles,
    Grid,
    GridSighting,
    MatrixInput,
    RecordsInput,
    ResultTable,
    ShockTarget,
)
from formulations.core.faults import Fault, Faults, InputError
from formulations.core.formulation import Formulation, OptionsT, Outcome, Prepared, Scenario
from formulations.core.options import Options
from formulations.core.reading import Basis, Evidence, Finding, Question, Reading, Rival, Verdict, weigh
from formulations.core.recognition import Offer, Recognition, match_declarations
from formulations.core.shocks import Shock
from formulations.core.solving import Control, Limit, Solvers, Termination
from formulations.core.tables import Columns, Floats, Matrix, Records, Table

__all__ = [
    "Basis",
    "Chart",
    "Column",
    "ColumnRoles",
    "Columns",
    "Computed",
    "Control",
    "Evidence",
    "Fault",
    "Faults",
    "Finding",
    "Floats",
    "Formulation",
    "Grid",
    "GridSighting",
    "InputError",
    "Limit",
    "Matrix",
    "MatrixInput",
    "Offer",
    "Options",
    "OptionsT",
    "Outcome",
    "Prepared",
    "Question",
    "Reading",
    "Recognition",
    "Records",
    "RecordsInput",
    "ResultTable",
    "Rival",
    "Scenario",
    "Shock",
    "ShockTarget",
    "Solvers",
    "Table",
    "Termination",
    "Verdict",
    "match_declarations",
    "weigh",
]
