"""Makes calls on a single daemon, or on the replicas of one cluster."""

import itertools
import time
from collections.abc import Callable
from typing import Any, TypeVar

from ._channel import ChannelSettings
from ._connection import AsyncConnection, Connection
from ._failover import READ_ATTEMPT_TIMEOUT, Attempts, Rotation, should_fail_over
from ._values import Error

Result = TypeVar("Result")


class ServerPool:
    def __init__(self, settings: ChannelSettings, timeout: float) -> None:
        self._rotation = Rotation([Connection(address, settings) for address in settings.addresses])
        self._timeout = timeout

    def __len__(self) -> int:
        return len(self._rotation.connections)

    def close(self) -> None:
        for connection in self._rotation.connections:
            connection.close()

    def new_deadline(self) -> float:
        return time.monotonic() + self._timeout

    def call(self, method: str, request: Any, *, write: bool = False,
             deadline: float | None = None) -> Any:
        """Makes an idempotent unary call."""
        attempts = Attempts(self._rotation.next_order(), deadline or self.new_deadline(), write)
        while attempts.result is None:
            connection, timeout, wait_for_ready = attempts.next()
            try:
                attempts.accept(connection,
                                connection.call(method, request, timeout, wait_for_ready))
            except Error as failure:
                attempts.record(failure)
        return attempts.result

    def call_once(self, method: str, request: Any) -> Any:
        return self.pick().call(method, request, self._timeout)

    def follow(self, stream: Callable[[Connection], Result]) -> Result:
        """Runs `stream`, and reruns it on another server after an outage."""
        failures = itertools.count(1)
        while True:
            try:
                return stream(self.pick())
            except Error as failure:
                if not should_fail_over(failure, next(failures), len(self)):
                    raise

    def pick(self) -> Connection:
        """Returns the first server that passes a health check, or the next in turn if none does."""
        order = self._rotation.next_order()
        if len(order) == 1:
            return order[0]
        attempt_timeout = min(self._timeout, READ_ATTEMPT_TIMEOUT)
        # A replica that is cut off from the cluster fails the check for AdminService, but not the
        # check for the server as a whole.
        return next((connection for service in ("plbf.v1.AdminService", "") for connection in order
                     if connection.is_serving(service, attempt_timeout)), order[0])


class AsyncServerPool:
    def __init__(self, settings: ChannelSettings, timeout: float) -> None:
        self._rotation = Rotation(
            [AsyncConnection(address, settings) for address in settings.addresses])
        self._timeout = timeout

    async def close(self) -> None:
        for connection in self._rotation.connections:
            await connection.close()

    def new_deadline(self) -> float:
        return time.monotonic() + self._timeout

    async def call(self, method: str, request: Any, *, write: bool = False,
                   deadline: float | None = None) -> Any:
        """Makes an idempotent unary call."""
        attempts = Attempts(self._rotation.next_order(), deadline or self.new_deadline(), write)
        while attempts.result is None:
            connection, timeout, wait_for_ready = attempts.next()
            try:
                attempts.accept(connection,
                                await connection.call(method, request, timeout, wait_for_ready))
            except Error as failure:
                attempts.record(failure)
        return attempts.result
