"""Differentiating a tree."""

from __future__ import annotations

import math
from functools import cache

from slframe._formula.binding import bind
from slframe._formula.functions import BESSEL
from slframe._formula.tree import Node, X, is_number, make

_RULES = {
    "sin": "cos(x)",
    "cos": "-sin(x)",
    "tan": "sec(x)^2",
    "sec": "sec(x)*tan(x)",
    "csc": "-csc(x)*cot(x)",
    "cot": "-csc(x)^2",
    "sinh": "cosh(x)",
    "cosh": "sinh(x)",
    "tanh": "sech(x)^2",
    "sech": "-sech(x)*tanh(x)",
    "csch": "-csch(x)*coth(x)",
    "coth": "-csch(x)^2",
    "asin": "1/sqrt(1 - x^2)",
    "acos": "-1/sqrt(1 - x^2)",
    "atan": "1/(1 + x^2)",
    "asinh": "1/sqrt(1 + x^2)",
    "acosh": "1/sqrt(x^2 - 1)",
    "atanh": "1/(1 - x^2)",
    "exp": "exp(x)",
    "expm1": "exp(x)",
    "log": "1/x",
    "log1p": "1/(1 + x)",
    "log10": "1/(x*log(10))",
    "sqrt": "0.5/sqrt(x)",
    "abs": "sign(x)",
    "sign": "0",
    "floor": "0",
    "neg": "-1",
    "erf": "2/sqrt(pi)*exp(-x^2)",
    "erfc": "-2/sqrt(pi)*exp(-x^2)",
    "airyai": "airyaiprime(x)",
    "airyaiprime": "x*airyai(x)",
    "airybi": "airybiprime(x)",
    "airybiprime": "x*airybi(x)",
}
# f'(v, x) = (a f(v - 1, x) + b f(v + 1, x)) / 2
_BESSEL_SIGNS = dict(zip(BESSEL, ((1, -1), (1, -1), (1, 1), (-1, -1)), strict=True))


class _NoRuleError(Exception):
    pass


def differentiate(node: Node) -> Node | None:
    """The derivative away from jumps, or ``None`` where no rule is known."""
    try:
        return _derivative(node, {})
    except _NoRuleError:
        return None


def outer_derivative(function: str, argument: Node) -> Node | None:
    """The derivative of a function of one argument, at that argument."""
    return substitute(_rule(function), argument) if function in _RULES else None


def substitute(node: Node, value: Node) -> Node:
    """The tree with something else in place of ``x``."""
    if is_number(node) or node == X:
        return node if is_number(node) else value
    return make(node[0], *(substitute(child, value) for child in node[1:]))


@cache
def _rule(function: str) -> Node:
    return bind(_RULES[function], {})


def _derivative(node: Node, known: dict[int, Node]) -> Node:
    if is_number(node) or len(node) == 1:
        return 0.0 if is_number(node) else 1.0
    if id(node) not in known:
        known[id(node)] = _by_rule(node, known)
    return known[id(node)]


def _by_rule(node: Node, known: dict[int, Node]) -> Node:
    operation, a, b = node[0], node[-2], node[-1]
    db = _derivative(b, known)
    if len(node) == 2:
        if (outer := outer_derivative(operation, b)) is None:
            raise _NoRuleError
        return make("*", outer, db)
    da = _derivative(a, known)
    if operation in ("+", "-"):
        return make(operation, da, db)
    if operation == "*":
        return make("+", make("*", da, b), make("*", a, db))
    if operation == "/":
        return make("/", make("-", da, make("*", node, db)), b)
    if operation == "^":
        power = make("*", make("*", b, make("^", a, make("-", b, 1.0))), da)
        return (
            power
            if is_number(b)
            else make("+", power, make("*", make("*", node, make("log", a)), db))
        )
    if operation == "where":
        return make("where", node[1], da, db)
    if operation in ("min", "max"):
        return make("where", make("<" if operation == "min" else ">", a, b), da, db)
    if operation in BESSEL and is_number(a) and math.isfinite(a):
        lower, upper = (
            make("*", sign / 2, make(operation, a + step, b))
            for sign, step in zip(_BESSEL_SIGNS[operation], (-1, 1), strict=True)
        )
        return make("*", make("+", lower, upper), db)
    raise _NoRuleError
