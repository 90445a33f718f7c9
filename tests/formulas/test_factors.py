"""Constant factors, which are set aside before a function is surveyed."""

import numpy as np
import pytest
from scipy.integrate import quad

from agepred.formulas.evaluation import evaluate
from agepred.formulas.panels import resolve
from agepred.formulas.parser import parse


@pytest.mark.parametrize(
    "text",
    ["3*exp(-a)", "exp(-a)/4*a", "-2/(5*(1 + a))", "1e-40*a*1e45", "0*a", "7", "2*(a < 1)*3"],
)
def test_a_function_keeps_its_values_and_its_integral(text):
    expr = parse(text).expr
    panels = resolve([expr], "a", np.array([0.0, 4.0]))
    assert panels.values[0] == pytest.approx(evaluate(expr, a=panels.points), 1e-14)
    exact = quad(lambda a: float(evaluate(expr, a=a)), 0, 4, points=[1])[0]
    assert panels.integrals.sum() == pytest.approx(exact, 1e-10)
