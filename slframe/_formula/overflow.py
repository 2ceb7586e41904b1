"""Evaluating a tree by signs and logarithms, where plain arithmetic gives ``inf/inf``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from slframe._arrays import Floats
from slframe._formula.functions import OPERATIONS
from slframe._formula.tree import Node, evaluate, is_number

_Wide = tuple[Any, Any]  # the sign, and the logarithm of the size


def evaluate_safely(node: Node, x: Floats) -> Floats:
    """The values of a tree that is not constant, with no warning. NaN where it is not real."""
    with np.errstate(all="ignore"):
        values = evaluate(node, x)
        if not math.isfinite(np.add.reduce(values, None)):
            values, lost = np.array(values), ~np.isfinite(values)
            values[lost] = _narrow(_evaluate(node, x[lost], {}))
            if (lost := np.isnan(values)).any():  # 0/0 at a removable singularity, as in sin(x)/x
                beside = np.where(x[lost] == 0, 1e-100, np.nextafter(x[lost], np.inf))
                values[lost] = evaluate(node, beside)
    return values


def _widen(value: Any) -> _Wide:
    return np.sign(value * 1.0), np.log(np.abs(value * 1.0))


def _narrow(wide: _Wide) -> Any:
    return wide[0] * np.exp(wide[1])


def _evaluate(node: Node, x: Floats, known: dict[int, _Wide]) -> _Wide:
    if is_number(node) or len(node) == 1:
        return _widen(node if is_number(node) else x)
    if id(node) not in known:
        known[id(node)] = _apply(node, [_evaluate(child, x, known) for child in node[1:]])
    return known[id(node)]


def _apply(node: Node, arguments: list[_Wide]) -> _Wide:
    operation, (sign, size), (other_sign, other_size) = node[0], arguments[0], arguments[-1]
    if operation in ("*", "/"):
        quotient = np.where(other_sign == 0, sign, sign * other_sign), size - other_size
        return quotient if operation == "/" else (sign * other_sign, size + other_size)
    if operation in ("+", "-"):
        top = np.clip(np.maximum(size, other_size), -1e300, 1e300)
        other_sign = other_sign if operation == "+" else -other_sign
        total = sign * np.exp(np.minimum(size - top, 0)) + other_sign * np.exp(
            np.minimum(other_size - top, 0)
        )
        return np.sign(total), np.log(np.abs(total)) + top
    if operation in ("neg", "abs"):
        return -sign if operation == "neg" else np.abs(sign), size
    if operation in ("^", "sqrt"):
        power = (
            0.5 if operation == "sqrt" else node[2] if is_number(node[2]) else _narrow(arguments[1])
        )
        return np.where(sign == 0, 1.0, sign) ** power, size * power
    if operation == "log":
        return _widen(np.where(sign < 0, np.nan, size))
    if operation == "where":
        chosen = [np.where(sign > 0, a, b) for a, b in zip(*arguments[1:], strict=True)]
        return chosen[0], chosen[1]
    value = _narrow(arguments[0])
    if operation == "exp":
        return np.where(np.isnan(value), np.nan, 1.0), value
    plain = _widen(OPERATIONS[operation](*map(_narrow, arguments)))
    if operation not in ("sinh", "cosh", "sech", "csch", "expm1"):
        return plain
    large = (value if operation == "expm1" else np.abs(value)) > 100
    far = (np.abs(value) - math.log(2) * (operation != "expm1")) * (-1 if "ch" in operation else 1)
    far_sign = np.sign(value) if operation in ("sinh", "csch") else 1.0
    return np.where(large, far_sign, plain[0]), np.where(large, far, plain[1])
