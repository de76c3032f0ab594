# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
import pytest

from lab import Lab
from real_cluster import Cluster


@pytest.fixture(scope="module", params=["6.1", "6.12"])
def cluster(request, tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("cluster"))
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("KUBECONFIG", str(lab.directory / "share/kubeconfig"))
            patch.setenv("HOME", str(lab.directory))
            yield Cluster(lab, request.param)
    finally:
        lab.close()
