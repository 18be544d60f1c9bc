import asyncio

import pytest

import plbf


def test_queries_and_writes_work_under_asyncio(client, server):
    async def run():
        async with plbf.AsyncClient(server) as aio:
            added = await aio.add("f", ["new.example", "gone.example"])
            await aio.remove("f", ["gone.example"])
            await aio.add_to_allowlist("f", ["ok.bad.example", "new.example"])
            await aio.remove_from_allowlist("f", ["new.example"])
            names = ["www.BAD.example", "new.example", "gone.example", "ok.bad.example"]
            expected = [True, True, False, False]
            assert (await aio.query("f", names, min_position=added)).tolist() == expected
            assert await asyncio.gather(*(aio.contains("f", name) for name in names)) == expected
            assert await aio.matches("f", names) == [b"bad.example", b"new.example", None, None]
            await aio.add("f", ["brief.example"], ttl=3600, note="why")
            assert (await aio.explain("f", ["brief.example"]))[0].note == "why"
            await aio.remove("f", ["brief.example"], source="added")
            assert not await aio.contains("f", "brief.example")
            shared = await asyncio.gather(aio.contains("f", "https://bad.example/"),
                                          aio.contains("f", "a b"), return_exceptions=True)
            assert (shared[0], str(shared[1])) == (True, "the key 'a b' is not a domain name")
            with pytest.raises(plbf.Error, match="no filter 'g'"):
                await aio.contains("g", "a")

    client.build("f", ["bad.example"], fpr=1e-9, key_type="domain")
    asyncio.run(run())


def test_a_client_says_that_it_belongs_to_another_event_loop(client, server):
    async def run():
        async with plbf.AsyncClient(server) as aio:
            assert await aio.contains("f", "a")
            with pytest.raises(RuntimeError, match="one for each loop"):
                await asyncio.to_thread(asyncio.run, aio.query("f", ["a"]))

    client.build("f", ["a"])
    asyncio.run(run())
