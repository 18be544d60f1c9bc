import asyncio
import re

import grpc
import pytest

import plbf
from fake_servers import fake_server
from plbf._release import RELEASE
from plbf._schema import message
from programs import BUILD, ROOT, run

OLDER = [None, "0.2", "unknown"]


def maybe(*_):
    return message("QueryResponse", maybe_bitmap=b"\1")


def refusal():
    return pytest.raises(plbf.Error, match=f"older than this client; upgrade plbfd to {RELEASE}")


def test_the_release_is_that_of_the_daemon_and_of_both_packages():
    version = run(BUILD / "bin/plbfd", "--version").split()[1]
    assert version.startswith(f"{RELEASE}.")
    for package in "python", "python-native":
        project = (ROOT / "client" / package / "pyproject.toml").read_text()
        assert re.findall(r'^version = "(.*)"', project, re.MULTILINE) == [version]


@pytest.mark.parametrize("release", OLDER)
def test_an_older_daemon_is_refused_and_changes_nothing(release):
    received = []

    def build(requests, context):
        received.extend(request for request in requests if not request.HasField("header"))
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, "commit is missing")

    async def call_async(server):
        async with plbf.AsyncClient(server) as client:
            for call in client.add, client.query:
                with refusal():
                    await call("f", ["a"])

    with fake_server(release, Query=maybe, AddKeys=lambda request, _: received.append(request),
                     BuildFilter=build) as server:
        with plbf.Client(server) as client:
            for call in client.add, client.query, client.build:
                with refusal() as refused:
                    call("f", ["a"])
                assert refused.value.code == grpc.StatusCode.UNIMPLEMENTED
        asyncio.run(call_async(server))
    assert not received


@pytest.mark.parametrize("release", OLDER)
def test_an_older_daemon_is_not_watched(release, native):
    with fake_server(release, WatchFilter=lambda *_: iter([message("WatchFilterResponse")])) as old:
        with refusal():
            plbf.WatchedFilter(old, "f")


@pytest.mark.parametrize("release", ["0.100", "10.0"])
def test_a_query_passes_over_an_older_replica_to_a_newer_one(release):
    with fake_server(None, Query=maybe) as older, fake_server(release, Query=maybe) as newer:
        with plbf.Client(f"{older},{newer}") as client:
            assert client.contains("f", "a") and client.contains("f", "a")
