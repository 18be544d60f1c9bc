"""The background threads of a WatchedFilter."""

import contextlib
import dataclasses
import threading
from collections.abc import Iterator
from typing import Any

import grpc

from . import _batches
from ._channel import ChannelSettings
from ._connection import Connection
from ._failover import should_fail_over
from ._native import load_module
from ._schema import message
from ._server_pool import ServerPool
from ._values import Error, position_of

_INITIAL_BACKOFF = 0.05
_MAX_BACKOFF = 1.0
_SAMPLE_INTERVAL = 1.0
_SAMPLE_TIMEOUT = 5.0
_SECONDS_TO_STOP = 1.0


@dataclasses.dataclass
class WatchState:
    """What outlasts any one Watcher."""

    name: str
    copy: Any  # A plbf_native.WatchedCopy.
    settings: ChannelSettings
    timeout: float
    sends_samples: bool
    error: Error | None = None  # Why the watch is interrupted.
    has_caught_up: bool = False
    # Set once the copy has caught up, or an attempt has failed.
    settled: threading.Event = dataclasses.field(default_factory=threading.Event)
    abandoned: bool = False  # The WatchedFilter was freed without close().

    def suspend(self) -> None:
        self.error, self.has_caught_up, self.settled = None, False, threading.Event()


def _apply(event: Any, stream: Iterator[Any], call: Any) -> None:
    """Gives one message of the stream to a plbf_native.WatchCall."""
    def next_chunk() -> bytes:
        following = next(stream, None)
        return b"" if following is None else bytes(following.chunk)

    kind = event.WhichOneof("event")
    body: Any = getattr(event, kind) if kind else None
    if kind == "snapshot":
        call.on_snapshot(body.id, body.version, dataclasses.astuple(position_of(body.position)),
                         body.size_bytes, next_chunk)
    elif kind == "changes":
        call.on_changes(event.sequence, event.event_id, body.removed, body.hashes, body.offset)
    elif kind == "allowlist_changes":
        call.on_allowlist_changes(event.sequence, event.event_id, body.removed, body.hashes)
    elif kind == "caught_up":
        call.on_caught_up(event.sequence, event.event_id, body.call_seconds, body.origin,
                          dict(body.origins), body.origins_from, body.allowlist_revision)
    else:
        call.on_unexpected_event()


class Watcher:
    """One thread keeps the copy up to date, and another sends samples of the queried keys. They
    have channels of their own, so that stop() can cancel their calls."""

    def __init__(self, watch: WatchState) -> None:
        self.is_stopping = False
        self._watch = watch
        self._pool = ServerPool(watch.settings, watch.timeout)
        self._watched_server: Connection | None = None
        self._stream: Any = None  # The call of WatchFilter that is running.
        self._has_tried = threading.Event()  # Set by the first message or failure.
        self._stop = threading.Event()
        tasks = [self._retry_loop, self._sample_loop] if watch.sends_samples else [self._retry_loop]
        self._threads = [threading.Thread(target=task, name=f"plbf {watch.name}", daemon=True)
                         for task in tasks]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """May be called again."""
        self.is_stopping = True
        # Older releases of gRPC cannot shut down for a fork if a call was cancelled while it was
        # connecting. So the connection, and then the threads, first get a moment to finish.
        self._has_tried.wait(_SECONDS_TO_STOP)
        self._stop.set()
        if (stream := self._stream) is not None:
            stream.cancel()
        for thread in self._threads:
            thread.join(_SECONDS_TO_STOP)
        self._pool.close()
        for thread in self._threads:
            thread.join()

    def _should_end(self) -> bool:
        return self._stop.is_set() or self._watch.abandoned

    def _retry_loop(self) -> None:
        watch = self._watch
        failures, backoff = 0, _INITIAL_BACKOFF
        while not self._should_end():
            failure = self._watch_one_server()
            if failure is None or self._should_end():
                break
            self._has_tried.set()
            failures += 1
            if not watch.copy.has_filter() and should_fail_over(failure, failures, len(self._pool)):
                continue
            backoff = _INITIAL_BACKOFF if watch.error is None else min(2 * backoff, _MAX_BACKOFF)
            watch.error = Error(failure.code, str(failure))  # Without a traceback to keep alive.
            watch.copy.interrupt(failure.code.value[0], str(failure))
            watch.settled.set()
            self._stop.wait(backoff)
        if watch.abandoned:
            self._pool.close()

    def _watch_one_server(self) -> Error | None:
        """Returns the failure, or None if the watch should end."""
        try:
            connection = self._watched_server = self._pool.pick()
            while not self._should_end():
                self._run_call(connection)
        except Error as failure:
            return failure
        except Exception as failure:  # The thread must go on, or the copy would silently age.
            return Error(grpc.StatusCode.INTERNAL, f"the watch failed: {failure!r}")
        return None

    def _run_call(self, connection: Connection) -> None:
        """Returns only if it ended the call itself."""
        call = load_module().WatchCall(self._watch.copy)
        held = call.request_fields()
        request = message("WatchFilterRequest", filter=self._watch.name, **held,
                          min_position={"sequence": held["sequence"]})
        with connection.calling("WatchFilter") as method:
            stream = self._stream = method(request, metadata=connection.metadata)
            try:
                if self._should_end():
                    return
                for event in stream:
                    self._has_tried.set()
                    connection.check_release(stream.initial_metadata())
                    _apply(event, stream, call)
                    if event.HasField("caught_up"):
                        self._watch.error, self._watch.has_caught_up = None, True
                        self._watch.settled.set()
                    if call.needs_new_call or self._should_end():
                        return
                    if call.replica_lags and len(self._pool) > 1:
                        raise Error(grpc.StatusCode.UNAVAILABLE,
                                    "the replica is behind the cluster")
                call.on_unexpected_event()
            finally:
                stream.cancel()
                self._stream = None

    def _sample_loop(self) -> None:
        while not self._stop.wait(_SAMPLE_INTERVAL) and not self._should_end():
            keys, scores, model_id = self._watch.copy.take_sample()
            # The server that is being watched is known to be up.
            if not keys or (connection := self._watched_server) is None:
                continue
            # A sample that cannot be sent is dropped, since the next one is as good. A ValueError
            # means that the channel was closed.
            with contextlib.suppress(Error, ValueError):
                for batch in _batches.pack(keys, scores or None):
                    connection.call("Query", message("QueryRequest", filter=self._watch.name,
                                                     batch=batch, model_id=model_id,
                                                     allow_all_malformed=True),
                                    _SAMPLE_TIMEOUT)
