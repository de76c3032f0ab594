"""scripts/demo."""
import pytest

from lab import ROOT, run


def test_the_demo_estimates_its_traffic(lab):
    lines = run(ROOT / "scripts/demo").stdout.splitlines()
    assert sum(" icmp 192.0.2." in line for line in lines) == 4
    for row in lines[-2:]:
        packets, estimate, _, octets = map(int, row.split()[1:])
        # Six standard deviations.
        assert estimate == pytest.approx(packets, abs=6 * (packets * 99)**0.5)
        assert octets == 500 * estimate > 0
