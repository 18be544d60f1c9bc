"""The messages of one build."""

from collections.abc import Iterable, Iterator
from typing import Any

from ._batches import size_of
from ._schema import message


class Upload:
    """gRPC iterates over this object on its own thread, where an exception would be lost. So an
    exception is stored in `failure`, and the stream ends without a commit, so nothing is built."""

    def __init__(self, header: dict[str, Any], keys: Iterable[Any],
                 non_keys: Iterable[Any]) -> None:
        self._header = message("BuildFilterRequest", header=header)
        self._sides = (("keys", "key_count", keys), ("non_keys", "non_key_count", non_keys))
        self.failure: Exception | None = None

    def __iter__(self) -> Iterator[Any]:
        yield self._header
        counts = {}
        try:
            for field, count, batches in self._sides:
                counts[count] = 0
                for batch in batches:
                    counts[count] += size_of(batch)
                    if size_of(batch):
                        yield message("BuildFilterRequest", **{field: batch})
        except Exception as failure:
            self.failure = failure
            return
        yield message("BuildFilterRequest", commit=counts)
