import pytest

import plbf
from programs import daemon

SKIPPED = 77  # The exit status that ctest reports as skipped.


def pytest_sessionfinish(session, exitstatus):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if exitstatus == pytest.ExitCode.OK and reporter.stats.get("skipped"):
        session.exitstatus = SKIPPED


@pytest.fixture
def native():
    pytest.importorskip("plbf_native", reason="plbf_native was not built; it needs pybind11")


@pytest.fixture
def server(tmp_path):
    with daemon(tmp_path) as address:
        yield address


@pytest.fixture
def client(server):
    with plbf.Client(server) as connected:
        yield connected
