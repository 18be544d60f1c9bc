"""Decides which servers a call tries, and for how long. tests/data/failover.json has the cases that
all client libraries share."""

import itertools
import random
import time
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import grpc

from ._circuit_breaker import is_outage
from ._connection import BaseConnection
from ._staleness import MAX_REPLICA_LAG
from ._values import Error

ConnectionType = TypeVar("ConnectionType", bound=BaseConnection)

# How long to wait for a server before trying the next. In the second round, the servers share the
# time that is left.
READ_ATTEMPT_TIMEOUT = 2.0
_WRITE_ATTEMPT_TIMEOUT = 5.0
_ROUNDS = 2
_RETRIES_OF_A_WRITE = 3
# These may affect only one replica: a damaged copy, too many calls, or an older release.
_LOCAL_FAULTS = (grpc.StatusCode.DATA_LOSS, grpc.StatusCode.RESOURCE_EXHAUSTED,
                 grpc.StatusCode.UNIMPLEMENTED)


def should_fail_over(failure: Error, failures: int, servers: int) -> bool:
    """Whether to try another server after `failures` attempts, the last with `failure`."""
    return (servers > 1 and failures < _ROUNDS * servers and
            (is_outage(failure.code) or failure.code in _LOCAL_FAULTS))


def _lags(connection: BaseConnection, others: Iterable[BaseConnection]) -> bool:
    """Whether a server whose circuit breaker is closed may be much fresher."""
    staleness = connection.staleness.seconds
    return staleness > 0 and any(
        not other.circuit_breaker.open and other.staleness.seconds + MAX_REPLICA_LAG < staleness
        for other in others)


class Rotation(Generic[ConnectionType]):
    """Calls go round-robin. Servers that lag are tried after the others, and those whose circuit
    breaker is open are tried last."""

    def __init__(self, connections: list[ConnectionType]) -> None:
        self.connections = connections
        # The rotation starts at random, so that short-lived clients do not all call one server.
        self._turns = itertools.count(random.SystemRandom().randrange(len(connections)))

    def next_order(self) -> list[ConnectionType]:
        if len(self.connections) == 1:
            return self.connections
        # Only the healthy servers rotate, so that they share a failed server's calls evenly.
        working = [connection for connection in self.connections
                   if not connection.circuit_breaker.open]
        healthy = [connection for connection in working
                   if not _lags(connection, working)] or self.connections
        others = sorted((connection for connection in self.connections
                         if connection not in healthy), key=lambda other: other not in working)
        turn = next(self._turns) % len(healthy)
        healthy[turn].circuit_breaker.on_attempt()
        return healthy[turn:] + healthy[:turn] + others


class Attempts(Generic[ConnectionType]):
    """The attempts of one idempotent call. `deadline` is on the clock of time.monotonic()."""

    def __init__(self, order: list[ConnectionType], deadline: float, write: bool) -> None:
        self._order = order
        self._deadline = deadline
        self._attempt_timeout = _WRITE_ATTEMPT_TIMEOUT if write else READ_ATTEMPT_TIMEOUT
        self._retries = _RETRIES_OF_A_WRITE if write else 0
        self._failures = 0
        self._reported: Error | None = None
        self._freshest: Any = None  # Of the stale responses so far.
        self.result: Any = None  # Set once no further attempt should be made.

    def next(self) -> tuple[ConnectionType, float, bool]:
        """Returns the connection, the timeout, and whether to wait for the server to be ready."""
        time_left = self._deadline - time.monotonic()
        if len(self._order) == 1:
            return self._order[0], time_left, self._failures > 0
        rounds, place = divmod(self._failures, len(self._order))
        share = time_left / (len(self._order) - place)
        return self._order[place], share if rounds else min(share, self._attempt_timeout), False

    def accept(self, connection: ConnectionType, response: Any) -> None:
        """Takes the response as the result, unless another server may have fresher answers."""
        if len(self._order) == 1 or not hasattr(response, "staleness_seconds"):
            self.result = response
            return
        connection.staleness.report(response.staleness_seconds)
        if self._freshest is None or response.staleness_seconds < self._freshest.staleness_seconds:
            self._freshest = response
        if _lags(connection, self._order):
            self._failures += 1
            self._skip_to_fresher_server()
        else:
            self.result = self._freshest

    def _skip_to_fresher_server(self) -> None:
        """After a stale response, skip the servers that were tried, are down or also lag."""
        for connection in self._order[self._failures:]:
            if not connection.circuit_breaker.open and not _lags(connection, self._order):
                return
            self._failures += 1
        self.result = self._freshest

    def record(self, failure: Error) -> None:
        """Raises the call's error, unless another attempt should be made or there is a result."""
        self._failures += 1
        servers = len(self._order)
        if servers == 1 and failure.code == grpc.StatusCode.UNAVAILABLE:
            # If the connection to a single server breaks during a write, the write waits for the
            # server to return. If the server was unreachable to begin with, it fails at once.
            if self._failures > self._retries or self._order[0].is_unreachable:
                raise failure
            return
        if not should_fail_over(failure, 0, servers):
            raise failure
        if self._freshest is not None:
            self._skip_to_fresher_server()
            return
        # Keep the most informative failure: an error from a server says more than a timeout.
        if (self._reported is None or not is_outage(failure.code) or
                self._reported.code == grpc.StatusCode.DEADLINE_EXCEEDED):
            self._reported = failure
        if not should_fail_over(failure, self._failures, servers):
            raise Error(self._reported.code,
                        f"all {servers} servers failed: {self._reported}") from None
