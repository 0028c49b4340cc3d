"""What the server counts, for Prometheus."""

from __future__ import annotations

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.005, 0.02, 0.1, 0.5, 2, 10, 60, 600)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter("solver_service_requests", "Finished RPCs.", ["method", "code"], registry=registry)
        self.jobs = Counter("solver_service_jobs", "Accepted jobs.", ["formulation"], registry=registry)
        self.scenarios = Counter("solver_service_scenarios", "Scenarios run by a worker.", ["end"], registry=registry)
        self.worker_crashes = Counter(
            "solver_service_worker_crashes", "Workers lost during a solve.", registry=registry
        )
        self.queued = Gauge("solver_service_queued_scenarios", "Scenarios waiting for a worker.", registry=registry)
        self.busy_workers = Gauge("solver_service_busy_workers", "Workers that are solving.", registry=registry)
        self.solve_seconds = Histogram(
            "solver_service_solve_seconds", "Time for a scenario.", buckets=_SECONDS, registry=registry
        )
