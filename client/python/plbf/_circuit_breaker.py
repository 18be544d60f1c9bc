"""Tracks the outages of one server."""

import time

import grpc

_OUTAGES = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED,
            grpc.StatusCode.CANCELLED)
_MIN_COOLDOWN = 1.0
_MAX_COOLDOWN = 16.0


def is_outage(code: grpc.StatusCode) -> bool:
    """True if the server did not answer or could not serve the call, so another might succeed."""
    return code in _OUTAGES


class CircuitBreaker:
    """An outage opens the breaker for a cooldown, which doubles with each consecutive outage. A
    server whose breaker is open is tried last."""

    def __init__(self) -> None:
        self._cooldown = 0.0  # Zero while the server is healthy.
        self._open_until = 0.0

    @property
    def open(self) -> bool:
        return self._cooldown > 0 and time.monotonic() < self._open_until

    def on_attempt(self) -> None:
        """The first call after a cooldown probes the server. The breaker reopens meanwhile, so
        that other calls avoid the server until the probe has a result."""
        self._open_until = time.monotonic() + _MAX_COOLDOWN

    def on_result(self, code: grpc.StatusCode) -> None:
        if not is_outage(code):
            self._cooldown = 0
            return
        self._cooldown = min(max(2 * self._cooldown, _MIN_COOLDOWN), _MAX_COOLDOWN)
        self._open_until = time.monotonic() + self._cooldown
