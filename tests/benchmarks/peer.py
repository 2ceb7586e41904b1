"""Whole solves beside pyslise, in the same run and at checked accuracy."""

import math
import statistics
import time
from typing import NamedTuple

import numpy as np
from pyslise import Pyslise, SturmLiouville

import slframe

TOLERANCE = 1e-12


class Job(NamedTuple):
    name: str
    count: int
    keys: dict
    parameter: float
    potential: object  # given the parameter, q as pyslise takes it


def woods_saxon(s):
    def q(x):
        t = math.exp((x - 7) / 0.6)
        return -s * (1 - 5 * t / (3 * (1 + t))) / (1 + t)

    return q


def mathieu(count):
    keys = {"q": "2*s*cos(2*x)", "interval": (0, math.pi)}
    return Job("Mathieu", count, keys, 1.0, lambda s: lambda x: 2 * s * math.cos(2 * x))


FIRST_FEW = [
    mathieu(10),
    Job(
        "Coffey-Evans",
        50,
        {"q": "s^2*sin(2*x)^2 - 2*s*cos(2*x)", "interval": (-math.pi / 2, math.pi / 2)},
        30.0,
        lambda s: lambda x: (s * math.sin(2 * x)) ** 2 - 2 * s * math.cos(2 * x),
    ),
    Job(
        "Woods-Saxon",
        14,
        {
            "q": "-s*(1 - 5*exp((x - 7)/0.6)/(3*(1 + exp((x - 7)/0.6))))/(1 + exp((x - 7)/0.6))",
            "interval": (0, 20),
        },
        50.0,
        woods_saxon,
    ),
    Job(
        "Fokker-Planck",
        31,
        {"q": "x^6/4 - s*x^2", "interval": (-5, 5)},
        1.5,
        lambda s: lambda x: x**6 / 4 - s * x * x,
    ),
]
MANY = [
    mathieu(100),
    mathieu(1000),
    Job(
        "pryce-01",
        100,
        {"q": "1/(x + s)^2", "interval": (0, math.pi)},
        0.1,
        lambda s: lambda x: 1 / (x + s) ** 2,
    ),
    Job(
        "pryce-03",
        100,
        {"q": "s/x^2", "r": "64*pi^2/(9*x^6)", "interval": (8 / 7, 8)},
        0.75,
        lambda s: lambda x: s / x**2,
    ),
]


def by_pyslise(job, s):
    if "r" in job.keys:
        weight = 64 * math.pi**2 / 9
        solver = SturmLiouville(
            lambda x: 1.0,
            job.potential(s),
            lambda x: weight / x**6,
            *job.keys["interval"],
            TOLERANCE,
        )
    else:
        solver = Pyslise(job.potential(s), *job.keys["interval"], TOLERANCE)
    return [value for _, value in solver.eigenvaluesByIndex(0, job.count, (0, 1), (0, 1))]


def by_slframe(job, s, method):
    problem = slframe.Problem(**job.keys, parameters={"s": s})
    return slframe.solve(problem, job.count, method=method, tol=TOLERANCE)


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def race(job, method, seconds=0.6):
    """The median times of the peer and of a method, or None if that does not converge."""
    try:
        if not by_slframe(job, job.parameter, method).converged.all():
            return None
    except slframe.Refusal:
        return None
    theirs, ours = [], []
    while len(ours) < 3 or sum(ours) + sum(theirs) < seconds:
        # Short runs of each in turn, so that both are warm and both see the same machine.
        values = [
            job.parameter * (1 + 1e-6 * (len(ours) + k))
            for k in range(1 if sum(ours[-1:]) > 0.05 else 5)
        ]
        peer = [timed(by_pyslise, job, s) for s in values]
        own = [timed(by_slframe, job, s, method) for s in values]
        for (_, expected), (_, solution) in zip(peer, own, strict=True):
            # pyslise may drop members of a cluster, so each of its values is matched to the
            # nearest.
            misses = np.abs(solution.values[:, None] - expected).min(axis=0)
            assert np.all(misses <= 1e-8 * np.maximum(np.abs(expected), 1)), job.name
        theirs += [taken for taken, _ in peer]
        ours += [taken for taken, _ in own]
    referee = by_slframe(
        job._replace(count=min(job.count, 100)),
        values[-1],
        "cpm" if method == "prufer" else "prufer",
    )
    last = len(referee)
    assert np.all(
        np.abs(solution.values[:last] - referee.values) <= solution.errors[:last] + referee.errors
    ), job.name
    return statistics.median(theirs), statistics.median(ours)


def table(methods):
    """Rows of the peer's time, and of each method's speed as a multiple of the peer's."""
    jobs = FIRST_FEW + MANY
    races = {
        m: [race(job, m) if m == "cpm" or job.count <= 100 else None for job in jobs]
        for m in methods
    }
    speeds = {m: [pair and pair[0] / pair[1] for pair in pairs] for m, pairs in races.items()}
    rows = [["Problem", "Eigenvalues", "pyslise (ms)", *methods]]
    for at, job in enumerate(jobs):
        peer = next((f"{1e3 * pairs[at][0]:.2f}" for pairs in races.values() if pairs[at]), "-")
        rows.append(
            [
                job.name,
                job.count,
                peer,
                *(f"{speeds[m][at]:.3g}" if speeds[m][at] else "-" for m in methods),
            ]
        )
    for label, part in (
        ("Geometric mean, first four", slice(4)),
        ("Geometric mean, all", slice(None)),
    ):
        means = [
            f"{statistics.geometric_mean(s[part]):.3g}" if all(s[part]) else "-"
            for s in speeds.values()
        ]
        rows.append([label, "", "", *means])
    return rows
