"""The catalogue's problems in other variables and units."""

import re
import tomllib

from slframe import Problem
from slframe._problem.files import source_text


def keys_of(name):
    return tomllib.loads(source_text(name))


def transformed(name, shift=0.0, stretch=1.0, units=1.0, lift=0.0):
    """The problem in y = shift + stretch x, with p, q and r times units, and lift r added to q."""
    keys = keys_of(name)

    def in_y(formula):
        return re.sub(r"\bx\b", f"((x - {shift!r})/{stretch!r})", f"({formula})")

    def place(x):
        return f"{shift!r} + {stretch!r}*({x})"

    def condition(old):
        if not isinstance(old, dict):
            return old
        if "bracket" in old:
            return {"bracket": in_y(old["bracket"])}
        a, b = (str(entry).replace("lambda", f"(lambda - {lift!r})") for entry in old["robin"])
        return {"robin": [a, f"({b})/{units * stretch!r}"]}

    p, q, r = (in_y(keys.get(key, default)) for key, default in (("p", 1), ("q", 0), ("r", 1)))
    order = 1 if stretch > 0 else -1
    ends = [condition(keys.get(side)) for side in ("left", "right")][::order]
    return Problem(
        p=f"{units * stretch**2!r}*{p}",
        q=f"{units!r}*({q} + {lift!r}*{r})",
        r=f"{units!r}*{r}",
        interval=[place(end) for end in keys["interval"]][::order],
        left=ends[0],
        right=ends[1],
        coupled=keys.get("coupled"),
        parameters=keys.get("parameters"),
        interior=[{**point, "at": place(point["at"])} for point in keys.get("interior", [])],
    )
