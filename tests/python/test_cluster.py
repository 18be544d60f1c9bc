import contextlib
import dataclasses
import subprocess

import grpc
import pytest

import plbf
from programs import BUILD, daemon, logging_process, require_program, wait_for


@pytest.fixture
def nats(tmp_path):
    """Yields its address, and a way to end it."""
    refusal = subprocess.run([BUILD / "bin/plbfd", "--nats", ""], capture_output=True, text=True)
    if "built without NATS" in refusal.stderr:
        pytest.skip("plbfd was built without NATS")
    command = [require_program("nats-server"), "-js", "-sd", tmp_path, "-a", "127.0.0.1",
               "-p", "-1"]
    with contextlib.ExitStack() as running:
        yield running.enter_context(logging_process(
            command, tmp_path / "nats.log", r"client connections on (\S+)\n")), running


def replica(folder, nats):
    return daemon(folder, "--nats", nats[0], "--nats-replicas", "1")


def test_calls_are_spread_and_go_on_when_a_replica_has_gone(tmp_path, nats):
    with replica(tmp_path / "1", nats) as first, contextlib.ExitStack() as other:
        second = other.enter_context(replica(tmp_path / "2", nats))
        with plbf.Client(f"{first}, {second}") as client:
            client.build("a", ["built"], fpr=1e-9)
            for i in range(20):
                client.add("a", [str(i)])
                assert client.query("a", ["built", str(i), "other"]).tolist() == [True, True, False]
            for _ in range(2):
                client.add("a", ["one more call turns it round"])
            for folder in "12":
                assert " add " in (tmp_path / folder / "log").read_text()
            other.close()
            for i in range(20, 24):
                client.add("a", [str(i)])
                assert client.query("a", [str(i)]).all()
                client.build(f"b{i}", ["built"])


def test_a_watcher_moves_to_another_replica(native, tmp_path, nats):
    with contextlib.ExitStack() as running:
        stacks = [running.enter_context(contextlib.ExitStack()) for _ in range(2)]
        addresses = [stack.enter_context(replica(tmp_path / str(i), nats))
                     for i, stack in enumerate(stacks)]
        client = running.enter_context(plbf.Client(",".join(addresses)))
        client.build("a", ["built"], fpr=1e-9)
        for address in addresses:
            with plbf.Client(address) as single:
                wait_for(single.filters, bool)
        watched = running.enter_context(plbf.WatchedFilter(",".join(addresses), "a"))
        written = client.add("a", ["before"])
        watched.wait_for(written, timeout=120)
        stacks[addresses.index(watched._source._watcher._watched_server._address)].close()
        watched.wait_for(client.add("a", ["after"]), timeout=120)
        assert watched.query(["built", "before", "after", "other"], exact=True).tolist() == [
            True, True, True, False]
        with pytest.raises(plbf.Error, match="lost"):
            watched.wait_for(dataclasses.replace(written, origin=written.origin ^ 1), timeout=120)


def test_a_replica_that_may_be_behind_refuses(tmp_path, nats):
    with replica(tmp_path / "1", nats) as address, plbf.Client(address) as client:
        client.build("a", [])
        written = client.add("a", ["key"])
        nats[1].close()
        assert client.query("a", ["key"]).all()
        later = plbf.Position(written.filter_id, written.offset + 1, written.sequence + 1000)
        with pytest.raises(plbf.Error, match="behind") as failure:
            client.query("a", ["key"], min_position=later)
        assert failure.value.code == grpc.StatusCode.UNAVAILABLE


def test_a_write_that_the_cluster_lacks_is_reported_even_after_a_later_one(tmp_path, nats):
    with replica(tmp_path / "1", nats) as address, plbf.Client(address) as client:
        client.build("a", [])
        written = client.add("a", ["key"])
        client.add("a", ["later"])
        assert client.query("a", ["key"], min_position=written).all()
        lost = dataclasses.replace(written, origin=written.origin ^ 1)
        with pytest.raises(plbf.Error, match="lost") as failure:
            client.query("a", ["key"], min_position=lost)
        assert failure.value.code == grpc.StatusCode.DATA_LOSS


def test_all_servers_failing_is_one_error():
    with plbf.Client("unix:/nowhere/a,unix:/nowhere/b") as client:
        with pytest.raises(plbf.Error, match="all 2 servers failed"):
            client.query("a", ["key"])
