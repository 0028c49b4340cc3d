"""Clients of a solver-service server. They need no modelling or solver library."""

from solver_service.client.blocking import Client, Job

__all__ = ["Client", "Job"]
