"""Clients of a solver-service server. They need no modelling or solver library."""

from solver_service.client.asynchronous import AsyncClient, AsyncJob
from solver_service.client.blocking import Client, Job

__all__ = ["AsyncClient", "AsyncJob", "Client", "Job"]
