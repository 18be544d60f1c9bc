"""Chooses the server for each call, and fails over to the others."""

import itertools
import random
import time
from collections.abc import Callable
from typing import Any, TypeVar

import grpc

from ._circuit_breaker import is_outage
from ._connection import Connection, Tls
from ._values import Error

Result = TypeVar("Result")

# How long to wait for a server before trying the next. In the second round, the servers share the
# time that is left.
READ_ATTEMPT_TIMEOUT = 2.0
WRITE_ATTEMPT_TIMEOUT = 5.0
_ROUNDS = 2
# These may affect only one replica: a damaged copy, or too many calls.
_LOCAL_FAULTS = (grpc.StatusCode.DATA_LOSS, grpc.StatusCode.RESOURCE_EXHAUSTED)


class ServerPool:
    """A single daemon, or replicas of one cluster. Calls go round-robin, and servers whose circuit
    breaker is open are tried last."""

    def __init__(self, servers: str, token: str, tls: Tls | None, timeout: float) -> None:
        addresses = [address.strip() for address in servers.split(",")]
        if not all(addresses):
            raise ValueError("server has an empty entry; give HOST:PORT[,HOST:PORT...]")
        self._connections = [Connection(address, token, tls) for address in addresses]
        self._timeout = timeout
        # The rotation starts at random, so that short-lived clients do not all call one server.
        self._turns = itertools.count(random.SystemRandom().randrange(len(addresses)))

    def close(self) -> None:
        for connection in self._connections:
            connection.close()

    def call(self, method: str, request: Any,
             attempt_timeout: float = READ_ATTEMPT_TIMEOUT) -> Any:
        """Makes an idempotent unary call."""
        order = self._attempt_order()
        if len(order) == 1:
            return self.call_once(method, request)
        deadline = time.monotonic() + self._timeout
        failures: list[Error] = []
        for tried, connection in enumerate(order * _ROUNDS):
            share = (deadline - time.monotonic()) / (len(order) - tried % len(order))
            timeout = min(share, attempt_timeout) if tried < len(order) else share
            try:
                with connection.handle_errors():
                    return connection.start("unary_unary", method, request, timeout)
            except Error as error:
                if not is_outage(error.code) and error.code not in _LOCAL_FAULTS:
                    raise
                failures.append(error)
        # Report the most informative failure: an error from a server says more than a timeout.
        reported = min(failures, key=lambda error: (
            is_outage(error.code), error.code == grpc.StatusCode.DEADLINE_EXCEEDED))
        raise Error(reported.code, f"all {len(order)} servers failed: {reported}")

    def call_once(self, method: str, request: Any) -> Any:
        connection = self.pick()
        with connection.handle_errors():
            return connection.start("unary_unary", method, request, self._timeout)

    def follow(self, stream: Callable[[Connection], Result]) -> Result:
        """Runs `stream`, and reruns it on another server after an outage."""
        others = _ROUNDS * len(self._connections) - 1 if len(self._connections) > 1 else 0
        for _ in range(others):
            try:
                return stream(self.pick())
            except Error as error:
                if not is_outage(error.code):
                    raise
        return stream(self.pick())

    def pick(self) -> Connection:
        """Returns the first server that passes a health check, or the next in turn if none does."""
        order = self._attempt_order()
        if len(order) == 1:
            return order[0]
        attempt_timeout = min(self._timeout, READ_ATTEMPT_TIMEOUT)
        # A replica that is cut off from the cluster fails the check for AdminService, but not the
        # check for the server as a whole.
        return next((connection for service in ("plbf.v1.AdminService", "") for connection in order
                     if connection.is_serving(service, attempt_timeout)), order[0])

    def _attempt_order(self) -> list[Connection]:
        # Only the healthy servers rotate, so that they share a failed server's calls evenly.
        healthy = [connection for connection in self._connections
                   if not connection.circuit_breaker.open] or self._connections
        others = [connection for connection in self._connections if connection not in healthy]
        turn = next(self._turns) % len(healthy)
        healthy[turn].circuit_breaker.on_attempt()
        return healthy[turn:] + healthy[:turn] + others
