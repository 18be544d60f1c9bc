"""The call that uploads one build."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

from ._batches import size_of
from ._connection import Connection
from ._release import states_this_release_or_later
from ._schema import message
from ._values import Error


class Upload:
    """gRPC reads the messages on its own thread, where an exception would be lost. So an exception
    is stored, and the stream ends without a commit, so nothing is built."""

    def __init__(self, header: dict[str, Any], keys: Iterable[Any],
                 non_keys: Iterable[Any]) -> None:
        self._header = message("BuildFilterRequest", header=header)
        self._release_accepted = False
        self._sides = (("keys", "key_count", keys), ("non_keys", "non_key_count", non_keys))
        self._answered = threading.Event()
        self._failure: Exception | None = None

    def send(self, connection: Connection) -> Any:
        """Returns the queued plbf.v1.Build."""
        try:
            with connection.calling("BuildFilter") as method:
                call = method.future(self._messages(), metadata=connection.metadata)
                try:
                    self._release_accepted = states_this_release_or_later(call.initial_metadata())
                    self._answered.set()
                    return call.result()
                finally:
                    call.cancel()  # In case of an interrupt.
                    self._answered.set()
        except Error as error:
            raise self._failure or error from None

    def _messages(self) -> Iterator[Any]:
        yield self._header
        self._answered.wait()
        if not self._release_accepted:
            return  # The server is older, or the call has failed. Its status shows which.
        counts = {}
        try:
            for field, count, batches in self._sides:
                counts[count] = 0
                for batch in batches:
                    counts[count] += size_of(batch)
                    if size_of(batch):
                        yield message("BuildFilterRequest", **{field: batch})
        except Exception as failure:
            self._failure = failure
            return
        yield message("BuildFilterRequest", commit=counts)
