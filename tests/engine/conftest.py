import pytest

from solver_service import engine


@pytest.fixture
def study_of(monkeypatch):
    """Installs a formulation in this process, and gives a study of it."""

    def install(formulation, **fields):
        monkeypatch.setattr(engine, "load_formulation", lambda name: formulation())
        engine.describe.cache_clear()
        return {"formulation": "made", **fields}

    yield install
    engine.describe.cache_clear()
