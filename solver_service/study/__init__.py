"""Studies, results and errors: the plain types that every door shares. They import no solver and no pandas."""

from formulations.core.faults import Fault, InputError
from formulations.core.solving import Limit, Termination
from solver_service.study.errors import JobNotFoundError, ServiceError
from solver_service.study.model import ScenarioSpec, ShockSpec, SolverSettings, Study, StudyLike, Sweep
from solver_service.study.origins import Draw, Origin, SweptValue
from solver_service.study.result import Result, ScenarioResult
from solver_service.study.sources import TableSource

__all__ = [
    "Draw",
    "Fault",
    "InputError",
    "JobNotFoundError",
    "Limit",
    "Origin",
    "Result",
    "ScenarioResult",
    "ScenarioSpec",
    "ServiceError",
    "ShockSpec",
    "SolverSettings",
    "Study",
    "StudyLike",
    "Sweep",
    "SweptValue",
    "TableSource",
    "Termination",
]
