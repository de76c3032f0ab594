# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
"""Builds of earlier releases, from the repository's history."""
import pytest

from lab import BUILD

FIRST = "00b3394"


def released(commit=FIRST):
    """`make releases` builds these."""
    binary = BUILD / "releases" / commit / "build/psamp"
    if not binary.exists():
        pytest.skip(f"this clone's history does not have commit {commit}")
    return binary
