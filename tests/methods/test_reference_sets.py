"""Every method on the paper's problems and Pryce's."""

from collections import Counter

import numpy as np
import pytest
from reference.cases import CASES, REFERENCE_NOISE, outcome

import slframe

LEAST_PASSED = {
    "auto": 101,
    "prufer": 101,
    "cpm": 88,
    "adaptive": 86,
    "sinc": 55,
    "chc": 55,
    "lgrc": 22,
}


@pytest.mark.slow
@pytest.mark.parametrize("method", LEAST_PASSED)
def test_scores(method):
    outcomes = {name: outcome(name, method) for name in CASES}
    assert [name for name, found in outcomes.items() if found.verdict == "wrong"] == []
    assert Counter(found.verdict for found in outcomes.values())["pass"] >= LEAST_PASSED[method]
    covered = np.concatenate([o.errors <= o.claimed + REFERENCE_NOISE for o in outcomes.values()])
    assert covered.mean() >= (0.99 if method != "chc" else 0.97)


@pytest.mark.parametrize(
    "name", [name for name in CASES if name.startswith("paper") and CASES[name]["eigenvalues"]]
)
def test_a_spectral_method_confirms_shooting_on_the_papers_problems(name):
    tags = CASES[name]["tags"]
    second = (
        "regularized" if "interior" in tags else "chc" if "non-friedrichs" in tags else "adaptive"
    )
    options = {"regularized.inner": "adaptive"}
    found = slframe.compare(slframe.load(name), ["prufer", second], 5, options=options)
    assert found.verdict == "agree"
    assert found.digits.min() >= 10
    assert found.distances.max() < 1e-4


@pytest.mark.parametrize("name", CASES)
def test_inspection(name):
    case, found = CASES[name], slframe.inspect(slframe.load(name))
    assert [end.kind for end in found.ends] == case["ends"]
    assert found.continuous_from == (
        float(case["continuous_from"]) if "continuous_from" in case else None
    )
    # The potential of pryce-59 oscillates too slowly into 0 for Kneser's test.
    assert found.count == (None if name == "pryce-59" else case.get("count", "infinite"))
