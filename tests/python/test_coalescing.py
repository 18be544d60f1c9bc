import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import plbf
from fake_servers import fake_server
from plbf._schema import message
from programs import wait_for


class SlowServer:
    """Each key is one byte. "s" holds its call until `release` is set, "1" gets maybe, and "d" is
    damaged."""

    def __init__(self):
        self.calls = []
        self.release = threading.Event()

    def query(self, request, context):
        keys = request.batch.packed.data.decode()
        self.calls.append(keys)
        if keys == "s":
            self.release.wait()
        if "d" in keys:
            context.abort(grpc.StatusCode.DATA_LOSS, "damaged")
        bits = sum(1 << i for i, key in enumerate(keys) if key == "1")
        return message("QueryResponse", maybe_bitmap=bytes([bits]), exact=request.exact)


@pytest.fixture
def slow():
    server = SlowServer()
    with fake_server(Query=server.query) as server.address:
        yield server
        server.release.set()


@pytest.mark.parametrize("keys, calls", [("010", ["010"]), ("1d", ["1", "1d", "d"])])
def test_threads_share_a_call_and_keep_their_own_errors(slow, keys, calls):
    with plbf.Client(slow.address) as client, ThreadPoolExecutor(8) as threads:
        threads.submit(client.contains, "a", "s")
        wait_for(lambda: slow.calls, bool)
        results = []
        for key in keys:
            results.append(threads.submit(client.contains, "a", key))
            wait_for(lambda: [len(call.callers) for call in list(client._coalescer._latest.values())
                              if not call.sent], lambda sizes: sizes == [len(results)])
        with pytest.raises(ValueError, match="70000 bytes"):
            client.contains("a", "x" * 70_000)
        assert client.contains("a", "1", exact=True)  # Other options do not wait.
        slow.release.set()
        for key, result in zip(keys, results):
            if key == "d":
                assert result.exception().code == grpc.StatusCode.DATA_LOSS
            else:
                assert result.result() is (key == "1")
    assert sorted(slow.calls[2:]) == calls


def test_tasks_share_a_call_and_keep_their_own_deadlines_and_errors(slow):
    async def run():
        async with plbf.AsyncClient(slow.address) as client:
            first = asyncio.create_task(client.contains("a", "s"))
            await asyncio.to_thread(wait_for, lambda: slow.calls, bool)
            others = asyncio.gather(*(client.contains("a", key) for key in "010"))
            with pytest.raises(asyncio.TimeoutError):
                await asyncio.wait_for(client.contains("a", "t"), 0.01)
            first.cancel()
            slow.release.set()
            assert await others == [False, True, False]
            assert slow.calls == ["s", "010"]

            innocent, damaged = await asyncio.gather(
                client.contains("a", "1"), client.contains("a", "d"), return_exceptions=True)
            assert innocent is True and damaged.code == grpc.StatusCode.DATA_LOSS
        with pytest.raises(ValueError, match="closed"):
            await client.contains("a", "1")

    asyncio.run(run())


def test_tasks_end_clearly_if_all_are_cancelled_or_the_client_is_closed(slow):
    async def run():
        client = plbf.AsyncClient(slow.address)
        asyncio.create_task(client.contains("a", "1"))
        await asyncio.sleep(0)
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        assert await client.contains("a", "1")

        running = asyncio.create_task(client.query("a", ["s"]))
        await asyncio.to_thread(wait_for, lambda: slow.calls, lambda calls: "s" in calls)
        await client.close()
        with pytest.raises(ValueError, match="closed"):
            await running

    asyncio.run(run())
