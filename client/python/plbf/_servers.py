"""The daemons of one client: one, or replicas of one cluster."""

import itertools
import random
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import grpc

from ._connection import Connection, Tls, is_outage
from ._values import Error, Position

Result = TypeVar("Result")

# How long a server has before the next is tried. In a second round they share what time is left.
READ_PATIENCE = 2.0
WRITE_PATIENCE = 5.0
_ROUNDS = 2
# These may be one replica's own: a damaged copy, or too many calls.
_LOCAL_FAULTS = (grpc.StatusCode.DATA_LOSS, grpc.StatusCode.RESOURCE_EXHAUSTED)


class Servers:
    """Calls take them in turn. One that has failed comes last for a while."""

    def __init__(self, servers: str, token: str, tls: Tls | None, timeout: float) -> None:
        addresses = [address.strip() for address in servers.split(",")]
        if not all(addresses):
            raise ValueError("server has an empty entry; give HOST:PORT[,HOST:PORT...]")
        self._connections = [Connection(address, token, tls) for address in addresses]
        self._timeout = timeout
        # Short-lived clients must not all begin with the first.
        self._turns = itertools.count(random.SystemRandom().randrange(len(addresses)))
        self._lock = threading.Lock()
        self._positions: dict[str, Position] = {}

    def close(self) -> None:
        for connection in self._connections:
            connection.close()

    def call(self, method: str, request: Any, patience: float = READ_PATIENCE) -> Any:
        """A unary call that is harmless to repeat."""
        order = self._in_turn()
        if len(order) == 1:
            return self.call_once(method, request)
        deadline = time.monotonic() + self._timeout
        failures: list[Error] = []
        for tried, connection in enumerate(order * _ROUNDS):
            share = (deadline - time.monotonic()) / (len(order) - tried % len(order))
            try:
                with connection.explained():
                    return connection.start("unary_unary", method, request,
                                            min(share, patience) if tried < len(order) else share)
            except Error as error:
                if not is_outage(error) and error.code not in _LOCAL_FAULTS:
                    raise
                failures.append(error)
        # A server's own words say more than a silence does.
        telling = min(failures, key=lambda error: (
            is_outage(error), error.code == grpc.StatusCode.DEADLINE_EXCEEDED))
        raise Error(telling.code, f"all {len(order)} servers failed: {telling}")

    def call_once(self, method: str, request: Any) -> Any:
        connection = self.pick()
        with connection.explained():
            return connection.start("unary_unary", method, request, self._timeout)

    def follow(self, stream: Callable[[Connection], Result]) -> Result:
        """Runs `stream`, and again with another server if that one goes."""
        others = _ROUNDS * len(self._connections) - 1 if len(self._connections) > 1 else 0
        for _ in range(others):
            try:
                return stream(self.pick())
            except Error as error:
                if not is_outage(error):
                    raise
        return stream(self.pick())

    def pick(self) -> Connection:
        """One that has just said that it is serving, if any has."""
        order = self._in_turn()
        if len(order) == 1:
            return order[0]
        patience = min(self._timeout, READ_PATIENCE)
        # A replica that is cut off from the others says no to the first.
        return next((one for service in ("plbf.v1.AdminService", "") for one in order
                     if one.is_serving(service, patience)), order[0])

    def remember(self, name: str, position: Position) -> None:
        with self._lock:
            self._positions[name] = self.least_position(name, position)

    def least_position(self, name: str, asked: Position | None) -> Position:
        """Queries accept nothing older than what this client has changed, or than `asked`."""
        known = self._positions.get(name, Position(0, 0))
        return asked if asked is not None and asked.sequence > known.sequence else known

    def _in_turn(self) -> list[Connection]:
        good = [one for one in self._connections if not one.shunned] or self._connections
        turn = next(self._turns) % len(good)
        good[turn].note_try()
        return good[turn:] + good[:turn] + [one for one in self._connections if one not in good]
