"""The CUnit tests, each as a test of this suite."""
import pytest

from lab import BINARIES, run

UNIT = BINARIES / "unit"
NAMES = run(UNIT, "--list").stdout.split()


def assert_passes(name):
    done = run(UNIT, name, status=None)
    if done.returncode == 77:
        pytest.skip(done.stdout.split("skipped: ")[1].strip())
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("kernel_")])
def test_unit(here, name):
    assert_passes(name)


@pytest.mark.kernel
@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("kernel_")])
def test_unit_that_loads_bpf(lab, name):
    assert_passes(name)
