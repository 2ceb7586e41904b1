import math

import pytest

import slframe
from slframe import Problem

INF = math.inf


@pytest.mark.parametrize(
    ("keys", "kinds"),
    [
        ({"q": "log(x)", "interval": (0, 1)}, ("regular", "regular")),
        ({"q": "0.749/x^2", "interval": (0, 1)}, ("lcno", "regular")),
        ({"q": "0.75/x^2", "interval": (0, 1)}, ("lp", "regular")),
        ({"q": "-0.25/(3.7 - x)^2", "interval": (0, 3.7)}, ("regular", "lcno")),
        ({"q": "-0.2501/x^2", "interval": (0, 1)}, ("lco", "regular")),
        ({"q": "5*x^-1.999", "interval": (0, 1)}, ("lcno", "regular")),
        ({"q": "-x^2", "interval": (0, INF)}, ("regular", "lp")),
        ({"q": "-x^2.1", "interval": (0, INF)}, ("regular", "lco")),
        ({"p": "exp(-x^2)", "r": "exp(-x^2)", "interval": (-INF, INF)}, ("lp", "lp")),
        ({"p": "x*exp(-x)", "r": "exp(-x)", "interval": (0, INF)}, ("lcno", "lp")),
        ({"r": "1/(1 + x^2)^2", "interval": (-INF, INF)}, ("lcno", "lcno")),
        ({"p": lambda x: 1 - x * x, "interval": (-1, 1)}, ("lcno", "lcno")),
    ],
)
def test_weyl_class(keys, kinds):
    assert tuple(end.kind for end in slframe.inspect(Problem(**keys)).ends) == kinds


def test_a_class_that_hangs_on_a_logarithm_is_unknown():
    problem = Problem(q="(3/4 + 1/log(x))/x^2", interval=(0, 0.5))
    end = slframe.inspect(problem).ends[0]
    assert end.kind == "unknown"
    assert end.needs_condition is None


def test_exponents_of_bessels_equation():
    end = slframe.inspect(Problem(p="x", q="1/(9*x)", r="x", interval=(0, 1))).ends[0]
    assert end.exponents == pytest.approx((1 / 3, -1 / 3), abs=1e-15)
    assert end.powers == (1, -1, 1)
    assert end.needs_condition


@pytest.mark.parametrize(
    ("keys", "hard"),
    [
        ({"p": "1 - x^2"}, True),
        ({"q": "-1/(4*(1 - x)^2)"}, True),
        ({"q": "2/(1 - x)^2"}, False),
        ({"q": "-1/(1 - x)^2"}, False),
        ({"q": "x"}, False),
    ],
)
def test_hard_ends(keys, hard):
    assert slframe.inspect(Problem(**keys, interval=(0, 1))).ends[1].hard is hard


@pytest.mark.parametrize(
    ("keys", "edge", "count"),
    [
        ({"q": "7 - 6*sech(x)^2"}, 7, 2),
        ({"q": "-6.001*sech(x)^2"}, 0, 3),
        ({"q": "-1e-6*sech(x)^2"}, 0, 1),
        ({"q": "1e-6*sech(x)^2"}, 0, 0),
        ({"q": "tanh(x)"}, -1, 0),
        ({"q": "-1/sqrt(1 + x^2)"}, 0, "infinite"),
        ({"p": "cosh(x)^2", "r": "cosh(x)^2"}, 1, 0),
        ({"q": "x"}, -INF, 0),
        ({"q": "x^2"}, None, "infinite"),
        ({"q": "cos(x)"}, None, None),
    ],
)
def test_continuous_spectrum_on_the_line(keys, edge, count):
    found = slframe.inspect(Problem(**keys, interval=(-INF, INF)))
    assert (found.continuous_from, found.count) == (edge, count)
    assert found.discrete is (None if count is None else edge is None)
