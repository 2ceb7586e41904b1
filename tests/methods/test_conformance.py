import faulty
import pytest

from slframe.testing import check_method, conformance_tests

test_prufer = conformance_tests("prufer")


@pytest.mark.parametrize(
    "fault", [faulty.skipping, faulty.biased, faulty.overconfident, faulty.raising]
)
def test_a_faulty_method_fails(plugged, fault):
    plugged(fault())
    assert check_method("faulty")[0].outcome == "failed"


def test_the_command_passes_an_honest_method_and_fails_a_biased_one(plugged, cli):
    plugged(faulty.biased())
    assert cli("check lgrc")[0] == 0
    status, out, _ = cli("check faulty")
    assert status == 1
    assert "does NOT conform" in out
