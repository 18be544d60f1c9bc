"""Read-your-writes consistency on any replica."""

import threading

from ._values import Position


class WritePositions:
    """The position of a client's latest write to each filter. Queries send it as `min_position`.
    Thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, Position] = {}

    def remember(self, name: str, position: Position) -> None:
        with self._lock:
            self._latest[name] = self.min_position(name, position)

    def min_position(self, name: str, requested: Position | None) -> Position:
        """Returns the later of `requested` and the client's latest write to the filter."""
        latest = self._latest.get(name, Position(0, 0))
        if requested is None or requested.sequence <= latest.sequence:
            return latest
        return requested
