"""Runs the cases of tests/data/failover.json, which the C++ and Go clients run too."""

import asyncio
import contextlib
import functools
import inspect
import json
import threading

import grpc
import pytest

import plbf
from fake_servers import fake_server
from plbf._schema import message
from programs import ROOT

CASES = json.loads((ROOT / "tests/data/failover.json").read_text())["cases"]
NO_POSITION = {"filter_id": 0, "offset": 0, "sequence": 0}


class Script:
    def __init__(self):
        self.letters = {}

    def begin(self, call):
        self.call, self.route, self.request_ids, self.min_positions = call, "", set(), []

    def query(self, server, request, context):
        self.min_positions.append({name: getattr(request.min_position, name)
                                   for name in NO_POSITION})
        attempt = len(self.route)
        staleness = self.reply(server, context)
        return message("QueryResponse", staleness_seconds=staleness,
                       maybe_bitmap=bytes([attempt == self.call.get("answered_by", attempt)]))

    def add(self, server, request, context):
        self.request_ids.add(request.request_id)
        self.reply(server, context)
        return message("ChangeKeysResponse", position={
            "filter_id": 1, "offset": 1, "sequence": self.call.get("sequence", 0)})

    def reply(self, server, context):
        self.route += self.letters.setdefault(server, "abcdef"[len(self.letters)])
        reply = self.call["replies"][len(self.route) - 1]
        if reply.startswith("STALE "):
            return float(reply.split()[1])
        if reply == "SILENCE":
            ended = threading.Event()
            if context.add_callback(ended.set):
                ended.wait()
        elif reply != "OK":
            context.abort(grpc.StatusCode[reply], "scripted")
        return 0


async def awaited(result):
    return await result if inspect.isawaitable(result) else result


async def result_of(client, call):
    position = plbf.Position(**call["min_position"]) if "min_position" in call else None
    try:
        if call["call"] == "add":
            await awaited(client.add("a", ["key"]))
        elif call["call"] == "query":
            assert (await awaited(client.query("a", ["key"], min_position=position))).all()
        else:
            assert await awaited(client.contains("a", "key", min_position=position))
    except plbf.Error as error:
        return error.code.name
    return "OK"


@pytest.mark.parametrize("client_type", [plbf.Client, plbf.AsyncClient])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_failover_follows_the_table_that_all_clients_share(case, client_type):
    async def run(client):
        for call in case["calls"]:
            script.begin(call)
            assert (await result_of(client, call), script.route) == (call["result"], call["route"])
            assert len(script.request_ids) == (call["call"] == "add")
            for sent in script.min_positions:
                assert sent == call.get("sends_min_position", NO_POSITION)
        await awaited(client.close())

    script = Script()
    with contextlib.ExitStack() as servers:
        addresses = [servers.enter_context(fake_server(
            Query=functools.partial(script.query, i), AddKeys=functools.partial(script.add, i)))
            for i in range(case["servers"])]
        asyncio.run(run(client_type(",".join(addresses),
                                    timeout=case.get("timeout_ms", 30_000) / 1000)))
