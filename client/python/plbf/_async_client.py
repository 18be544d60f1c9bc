from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _batches
from ._batches import Keys, Scores
from ._channel import ChannelSettings, Tls
from ._coalescer import AsyncCoalescer, Caller
from ._key_calls import (
    Answers, Query, change_requests, seconds_of, warn_of_malformed_keys, warn_of_write)
from ._server_pool import AsyncServerPool
from ._values import Explanation, Position, position_of
from ._write_positions import WritePositions


class AsyncClient:
    """The queries and writes of `Client`, for asyncio. The arguments, results, errors and failover
    are the same.

        async with plbf.AsyncClient("127.0.0.1:50051") as client:
            maybe = await client.contains("blocklist", "example.com")

    It may be created anywhere, and then belongs to the event loop of its first call. A write that
    is cancelled may still be applied.
    """

    def __init__(self, server: str | None = None, *, token: str | None = None,
                 tls: Tls | None = None, timeout: float = 30) -> None:
        self._pool = AsyncServerPool(ChannelSettings(server, token, tls), timeout)
        self._write_positions = WritePositions()
        self._coalescer = AsyncCoalescer()

    async def close(self) -> None:
        await self._pool.close()

    async def __aenter__(self) -> "AsyncClient":
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def contains(self, name: str, key: str | bytes, *, score: float | None = None,
                       model_id: str = "", min_position: Position | None = None,
                       exact: bool = False) -> bool:
        """Concurrent tasks share calls. Cancelling one task does not affect the others."""
        caller = Caller(*_batches.checked_key(key, score), self._pool.new_deadline())
        return await self._coalescer.ask(
            Query(name, model_id, min_position, exact), caller, self._query)

    async def query(self, name: str, keys: Keys, *, scores: Scores | None = None,
                    model_id: str = "", min_position: Position | None = None,
                    exact: bool = False) -> NDArray[np.bool_]:
        answers = await self._query(
            Query(name, model_id, min_position, exact), _batches.pack(keys, scores))
        if answers.malformed:
            warn_of_malformed_keys(name)
        return answers.maybe()

    async def matches(self, name: str, keys: Keys, *, scores: Scores | None = None,
                      model_id: str = "",
                      min_position: Position | None = None) -> list[bytes | None]:
        answers = await self._query(Query(name, model_id, min_position, exact=True,
                                          with_matches=True), _batches.pack(keys, scores))
        if answers.malformed:
            warn_of_malformed_keys(name)
        return answers.matches()

    async def explain(self, name: str, keys: Keys, *,
                      min_position: Position | None = None) -> list[Explanation]:
        answers = await self._query(
            Query(name, "", min_position, exact=True, explain=True), _batches.pack(keys, None))
        if answers.malformed:
            warn_of_malformed_keys(name)
        return answers.explanations

    async def add(self, name: str, keys: Keys, *, scores: Scores | None = None, model_id: str = "",
                  ttl: float | timedelta | None = None, note: str = "") -> Position:
        return await self._change("AddKeys", name, _batches.pack(keys, scores), model_id=model_id,
                                  ttl_seconds=seconds_of(ttl), note=note)

    async def remove(self, name: str, keys: Keys, *, source: str = "") -> Position:
        return await self._change("RemoveKeys", name, _batches.pack(keys, None), source=source)

    async def add_to_allowlist(self, name: str, keys: Keys) -> Position:
        return await self._change("AddToAllowlist", name, _batches.pack(keys, None))

    async def remove_from_allowlist(self, name: str, keys: Keys) -> Position:
        return await self._change("RemoveFromAllowlist", name, _batches.pack(keys, None))

    async def _query(self, query: Query, batches: Iterable[Any],
                     deadline: float | None = None) -> Answers:
        answers = Answers()
        for part, batch in enumerate(batches):
            request = query.request(batch, part, self._write_positions)
            answers.add(batch, await self._pool.call("Query", request, deadline=deadline))
        return answers

    async def _change(self, method: str, name: str, batches: Iterable[Any],
                      **fields: Any) -> Position:
        for request in change_requests(name, batches, fields):
            before = self._write_positions.latest(name)
            response = await self._pool.call(method, request, write=True)
            position = position_of(response.position)
            self._write_positions.remember(name, position, before)
            warn_of_write(response)
        return position
