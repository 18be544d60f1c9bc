import contextlib
import dataclasses
import math
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _batches
from ._channel import ChannelSettings, Tls
from ._client import Client
from ._key_calls import Query
from ._native import InProcessFilter, LocalAnswers, load_module
from ._values import Error, Position
from ._watch import Watch
from ._watcher import WatchState


class WatchedFilter(InProcessFilter):
    """A copy of a server's filter, held in this process and kept up to date by a background thread.
    Thread-safe. It needs the package plbf-native.

        with plbf.WatchedFilter("127.0.0.1:50051", "blocklist") as blocklist:
            maybe = "example.com" in blocklist
            listed = blocklist.contains("example.com", exact=True)

    Only two kinds of query wait for the network, and raise `Error` if the server cannot answer. An
    exact query sends the keys that could be listed. A query with another model id sends all keys.
    During an outage, other queries are answered from the last copy, for `max_staleness`. After the
    filter is dropped, they raise `Error` until it is built again.

    After a fork, the child resumes the watch when it first uses the filter. Its queries raise
    `Error` until the copy has caught up once.
    """

    def __init__(self, address: str | None, name: str, *, token: str | None = None,
                 tls: Tls | None = None, timeout: float = 30, max_staleness: float | None = 300,
                 sampled_keys_per_second: int = 0) -> None:
        """Returns once it has a copy. `address`, `token`, `tls` and `timeout` are as for Client.

        Queries raise `Error` while `staleness` is above `max_staleness`, which is at least 2
        seconds, or else 0 or None for no limit. With `sampled_keys_per_second`, up to that many of
        each second's queried keys are sent to the server, so that it can measure the rate and plan
        again. 200 is enough.
        """
        if sampled_keys_per_second < 0:
            raise ValueError("sampled_keys_per_second must not be negative")
        copy = load_module().WatchedCopy(
            name, None if max_staleness is None else math.ceil(1000 * max_staleness),
            sampled_keys_per_second)
        self._client = Client(address, token=token, tls=tls, timeout=timeout)
        self._state = WatchState(name, copy, ChannelSettings(address, token, tls), timeout,
                                 sends_samples=sampled_keys_per_second > 0)
        watch = Watch(self._state)
        super().__init__(name, watch)
        weakref.finalize(self, setattr, self._state, "abandoned", True).atexit = False
        try:
            watch.catch_up(timeout=None)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        super().close()
        self._client.close()

    @property
    def staleness(self) -> float:
        """The copy has everything that the server had this many seconds ago. The value stays under
        a second while the server can be reached."""
        with contextlib.suppress(Error):
            self._native()  # After a fork, this resumes the watch.
        return float(self._state.copy.staleness())

    @property
    def error(self) -> Error | None:
        """None while the watch is running, and otherwise the reason for the interruption."""
        try:
            self._native()
        except Error as error:
            return error
        return self._state.error

    def wait_for(self, position: Position, timeout: float = 30) -> None:
        """Returns once the copy has the changes up to `position`, such as that of an add. Raises
        `Error` after `timeout` seconds, or if that write has been lost."""
        self._native().wait_for(dataclasses.astuple(position), timeout)

    def _answer(self, query: Query, keys: tuple[Any, ...],
                scores: NDArray[np.float64] | None) -> LocalAnswers:
        answers = super()._answer(query, keys, scores)
        if query.with_matches:
            answers.matches = [b""] * len(keys)
        if answers.needs_confirmation and answers.maybe.any():
            self._confirm_hits(query, keys, answers)
        return answers

    def _confirm_hits(self, query: Query, keys: tuple[Any, ...], answers: LocalAnswers) -> None:
        position = Position(*self._state.copy.position_to_confirm_at())
        if len(keys) == 1 and not query.with_matches:  # Concurrent confirmations can share calls.
            answers.maybe[0] = self._client.contains(query.name, keys[0], model_id=query.model_id,
                                                     min_position=position, exact=True)
            return
        hits = np.flatnonzero(answers.maybe)
        confirmed = self._client._query(
            query._replace(min_position=position, exact=True, allow_all_malformed=True),
            _batches.pack([keys[hit] for hit in hits], None))
        answers.maybe[hits] = confirmed.maybe()
        if query.with_matches:
            for hit, match in zip(hits, confirmed.matches(), strict=True):
                answers.matches[hit] = match or b""
