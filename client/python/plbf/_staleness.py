"""How stale a server has said that its answers are."""

import time

# A client leaves a replica that is this many seconds staler than another.
MAX_REPLICA_LAG = 2.0
_LIFETIME = 1.0


class ReportedStaleness:
    """A report is soon forgotten, so that a replica which has caught up is used again."""

    def __init__(self) -> None:
        self._report = (0.0, 0.0)  # The staleness, and when to forget it.

    @property
    def seconds(self) -> float:
        """Zero unless the last report was recent, and above MAX_REPLICA_LAG."""
        seconds, forget_at = self._report
        return seconds if seconds > MAX_REPLICA_LAG and time.monotonic() < forget_at else 0

    def report(self, seconds: float) -> None:
        self._report = (seconds, time.monotonic() + _LIFETIME)
