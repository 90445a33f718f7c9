import pytest

from agepred.solvers import stepping


@pytest.fixture(autouse=True)
def cohort_scheme_only(monkeypatch):
    """Smooth studies would otherwise go to the Galerkin method."""
    monkeypatch.setattr(stepping, "solve_if_smooth", lambda system, observer: None)
