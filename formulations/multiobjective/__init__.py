"""Several objectives over any linear or mixed-integer program: payoff table, compromises and the Pareto front."""

from formulations.multiobjective.compromise import lp_metric, weighted_sum
from formulations.multiobjective.front import pareto_front
from formulations.multiobjective.tradeoff import Minimise, NoPlanError, Objective, Point, Tradeoff

__all__ = ["Minimise", "NoPlanError", "Objective", "Point", "Tradeoff", "lp_metric", "pareto_front", "weighted_sum"]
