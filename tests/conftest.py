import os

import pytest

import lab as world

os.environ["PATH"] += ":/usr/sbin:/sbin"
os.environ["PSAMP_TEST_DATA"] = str(world.DATA)


def pytest_collection_modifyitems(items):
    """The guests run what depends on the kernel; the host all that it has the modules for."""
    def wanted(item):
        marks = {mark.name for mark in item.iter_markers()}
        if "realtime" in marks:
            return "PREEMPT_RT" in os.uname().version
        return marks & {"kernel", "vm"} if world.IN_VM else "vm" not in marks
    items[:] = filter(wanted, items)
    # A lab makes namespaces and mounts. The list includes the fixtures that other fixtures use.
    for item in items:
        if "lab" in item.fixturenames:
            item.add_marker(pytest.mark.root)


@pytest.fixture(autouse=True)
def sanitizer_logs(tmp_path_factory, monkeypatch):
    """A background exporter has no stderr, so the sanitizers write to files, which fail the test."""
    directory = tmp_path_factory.mktemp("sanitizers")
    for name in ("ASAN_OPTIONS", "UBSAN_OPTIONS"):
        monkeypatch.setenv(name, f"log_path={directory}/log")
    yield directory
    assert not [path.read_text() for path in directory.iterdir()]


@pytest.fixture
def lab(tmp_path, sanitizer_logs):
    made = world.Lab(tmp_path)
    yield made
    made.close()


@pytest.fixture
def wire(lab):
    """A lab with bpffs, and a veth pair on which what is sent into b0 arrives at a0."""
    lab.mount_bpffs()
    world.veth("a0", "b0")
    return lab


@pytest.fixture
def here(tmp_path, monkeypatch):
    """For tests that need no network."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
