"""Read-your-writes consistency on any replica."""

import threading

from ._fork import ForkAware
from ._values import Position

_NO_POSITION = Position(0, 0)


class WritePositions(ForkAware):
    """The position of a client's latest write to each filter. Queries send it as `min_position`.
    Thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, Position] = {}
        # For each filter, the id of its latest build, and what latest() returned before its upload.
        self._uploads: dict[str, tuple[str, Position]] = {}
        super().__init__()

    def reset_in_child(self) -> None:
        self._lock = threading.Lock()

    def latest(self, name: str) -> Position:
        return self._latest.get(name, _NO_POSITION)

    def remember(self, name: str, position: Position, before: Position | None) -> None:
        """`before` is what latest() returned before the write was sent. The write replaces that
        even with a lower sequence, which it has only if `before` has been lost."""
        with self._lock:
            latest = self.latest(name)
            if position.sequence > latest.sequence or latest == before:
                self._latest[name] = position

    def remember_upload(self, name: str, build_id: str, before: Position) -> None:
        self._uploads[name] = (build_id, before)

    def remember_build(self, name: str, build_id: str, position: Position) -> None:
        uploaded, before = self._uploads.get(name, ("", None))
        self.remember(name, position, before if uploaded == build_id else None)

    def required(self, name: str, requested: Position | None) -> dict[str, dict[str, int]]:
        """Returns the fields that make a query require both `requested` and the latest write."""
        earlier, later = self.latest(name), requested or _NO_POSITION
        if earlier.sequence > later.sequence:
            earlier, later = later, earlier
        fields = {} if later is _NO_POSITION else {"min_position": vars(later)}
        if earlier.origin and earlier != later:
            fields["earlier_position"] = vars(earlier)
        return fields
