"""The CUnit tests, each as a test of this suite."""
import pytest

from lab import BINARIES, run

UNIT = BINARIES / "unit"


@pytest.mark.parametrize("name", [
    pytest.param(name, marks=[pytest.mark.kernel] * name.startswith("kernel_"))
    for name in run(UNIT, "--list").stdout.split()])
def test_unit(lab, name):
    done = run(UNIT, name, status=None)
    if done.returncode == 77:
        pytest.skip(done.stdout.split("skipped: ")[1].strip())
    assert done.returncode == 0, done.stdout + done.stderr
