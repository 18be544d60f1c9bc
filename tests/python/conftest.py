import pytest

import plbf
from programs import daemon


@pytest.fixture
def server(tmp_path):
    with daemon(tmp_path) as address:
        yield address


@pytest.fixture
def client(server):
    with plbf.Client(server) as connected:
        yield connected
