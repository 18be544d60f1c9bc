"""The channel to a server, with the token and circuit breaker of its calls."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any

import grpc
import grpc.aio

from . import _fork, _grpc_runtime, _schema
from ._channel import ChannelSettings
from ._circuit_breaker import CircuitBreaker
from ._release import RELEASE, states_this_release_or_later
from ._staleness import ReportedStaleness
from ._values import Error

# A serialized grpc.health.v1.HealthCheckResponse. Defining that message here could clash with a
# program's own copy.
_SERVING = b"\x08\x01"
# An older server gives these errors for what it does not know.
_ERRORS_OF_OLDER_SERVERS = (grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.UNIMPLEMENTED)

# A child process must not free its parent's channels, which would close the parent's connections.
_inherited_channels: list[Any] = []


class _OpenChannel:
    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self._methods = {"Health": channel.unary_unary("/grpc.health.v1.Health/Check")}

    def method(self, name: str) -> Any:
        if name not in self._methods:
            self._methods[name] = _schema.bind_method(self.channel, name)
        return self._methods[name]


class BaseConnection(_fork.ForkAware):
    """The channel is opened by the first call."""

    def __init__(self, address: str, settings: ChannelSettings) -> None:
        self.metadata = settings.metadata
        self.circuit_breaker = CircuitBreaker()
        self.staleness = ReportedStaleness()
        self.is_unreachable = False  # The last call failed because it could not connect.
        self._address = address
        self._settings = settings
        self._closed = False
        self._release_accepted = False  # As of the latest reply.
        self._lock = threading.Lock()
        self._open: _OpenChannel | None = None
        super().__init__()

    def reset_in_child(self) -> None:
        self._lock = threading.Lock()
        if inherited := self._take_channel():
            _inherited_channels.append(inherited)

    def check_release(self, initial_metadata: Any) -> None:
        self._release_accepted = accepted = states_this_release_or_later(initial_metadata)
        if not accepted:
            raise Error(grpc.StatusCode.UNIMPLEMENTED,
                        f"the server at {self._address} is older than this client; upgrade plbfd "
                        f"to {RELEASE} or later")

    def _needs_health_check_before(self, name: str) -> bool:
        """The server's release must be known first, since an older one would carry out a write."""
        return not self._release_accepted and name not in ("Query", "Health")

    def _opened(self, api: Any) -> _OpenChannel:
        with self._lock:
            if self._closed:
                raise ValueError("the client is closed")
            if self._open is None:
                _grpc_runtime.on_channel_opened()
                self._open = _OpenChannel(self._settings.open(api, self._address))
            return self._open

    def _take_channel(self) -> Any:
        with self._lock:
            taken, self._open = self._open, None
        return taken and taken.channel

    @contextlib.contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Updates the circuit breaker, and turns gRPC's errors into `Error`."""
        try:
            yield
        except grpc.RpcError as failure:
            code, text = failure.code(), failure.details()
            self.circuit_breaker.on_result(code)
            self.is_unreachable = code == grpc.StatusCode.UNAVAILABLE and (
                "connect to all addresses" in text or "DNS" in text)
            if code == grpc.StatusCode.UNAVAILABLE:
                text = f"the server at {self._address} is unavailable ({text})"
                if self.is_unreachable:
                    text += "; check the address and whether it uses TLS, or start one with `plbfd`"
            elif code == grpc.StatusCode.DEADLINE_EXCEEDED:
                text = f"the server at {self._address} did not answer in time"
            elif code in _ERRORS_OF_OLDER_SERVERS:
                self.check_release(failure.initial_metadata())
            raise Error(code, text) from None
        self.circuit_breaker.on_result(grpc.StatusCode.OK)


class Connection(BaseConnection):
    """Thread-safe."""

    def call(self, name: str, request: Any, timeout: float, wait_for_ready: bool = False) -> Any:
        if self._needs_health_check_before(name):
            deadline = time.monotonic() + timeout
            self.call("Health", b"", timeout, wait_for_ready)
            timeout = deadline - time.monotonic()
        with self.calling(name) as method:
            response, call = method.with_call(request, timeout=timeout, metadata=self.metadata,
                                              wait_for_ready=wait_for_ready)
        self.check_release(call.initial_metadata())
        return response

    @contextlib.contextmanager
    def calling(self, name: str) -> Iterator[Any]:
        """Yields gRPC's callable for a method. The call must end inside the block."""
        with _fork.running_call(), self._translate_errors():
            yield self._opened(grpc).method(name)

    def is_serving(self, service: str, timeout: float) -> bool:
        request = b"\x0a" + bytes([len(service)]) + service.encode()
        try:
            return bool(self.call("Health", request, timeout) == _SERVING)
        except Error:
            return False

    def close(self) -> None:
        """Cancels the calls that are running."""
        self._closed = True
        self.disconnect()

    def disconnect(self) -> bool:
        if channel := self._take_channel():
            channel.close()
        return True


class AsyncConnection(BaseConnection):
    def __init__(self, address: str, settings: ChannelSettings) -> None:
        super().__init__(address, settings)
        self._loop: asyncio.AbstractEventLoop | None = None
        # gRPC cancels the tasks whose calls close() ends. Such a call is no longer in this set.
        self._calls: set[Any] = set()

    async def call(self, name: str, request: Any, timeout: float, wait_for_ready: bool) -> Any:
        _fork.check_grpc_is_usable()
        if self._open is None:
            self._loop = asyncio.get_running_loop()
        elif self._loop is not asyncio.get_running_loop():
            raise RuntimeError("an AsyncClient belongs to the event loop of its first call; "
                               "create one for each loop")
        if self._needs_health_check_before(name):
            deadline = time.monotonic() + timeout
            await self.call("Health", b"", timeout, wait_for_ready)
            timeout = deadline - time.monotonic()
        with self._translate_errors():
            call = self._opened(grpc.aio).method(name)(
                request, timeout=timeout, metadata=self.metadata, wait_for_ready=wait_for_ready)
            self._calls.add(call)
            try:
                response = await call
                self.check_release(await call.initial_metadata())
                return response
            except asyncio.CancelledError:
                if call in self._calls:
                    raise
                raise ValueError("the client is closed") from None
            finally:
                self._calls.discard(call)

    async def close(self) -> None:
        self._closed = True
        self._calls = {call for call in self._calls if call.done()}
        if channel := self._take_channel():
            await channel.close()

    def disconnect(self) -> bool:
        return self._open is None  # Only the event loop can close the channel.
