"""The call that uploads one build."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ._batches import Keys, Scores, pack, size_of
from ._connection import Connection
from ._release import states_this_release_or_later
from ._schema import message
from ._values import Error


def pack_sources(keys: Keys | None, scores: Scores | None, sources: Mapping[str, Keys],
                 source_scores: Mapping[str, Scores]) -> list[tuple[str, Iterable[Any]]]:
    """Returns the name and the batches of each source."""
    if (keys is None and scores is not None) or source_scores.keys() - sources.keys():
        raise ValueError("there are scores for a source that has no keys")
    packed: list[tuple[str, Iterable[Any]]] = [
        (name, pack(source, source_scores.get(name))) for name, source in sources.items()]
    return packed if keys is None else [("default", pack(keys, scores)), *packed]


class Upload:
    """gRPC reads the messages on its own thread, where an exception would be lost. So an exception
    is stored, and the stream ends without a commit, so nothing is built."""

    def __init__(self, header: dict[str, Any], sources: list[tuple[str, Iterable[Any]]],
                 non_keys: Iterable[Any]) -> None:
        self._header = message("BuildFilterRequest", header=header)
        self._release_accepted = False
        self._sources = sources
        self._non_keys = non_keys
        self._counts = {"key_count": 0, "non_key_count": 0}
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
        try:
            for name, batches in self._sources:
                yield message("BuildFilterRequest", source=name)
                yield from self._side("keys", "key_count", batches)
            yield from self._side("non_keys", "non_key_count", self._non_keys)
        except Exception as failure:
            self._failure = failure
            return
        yield message("BuildFilterRequest", commit=self._counts)

    def _side(self, field: str, count: str, batches: Iterable[Any]) -> Iterator[Any]:
        for batch in batches:
            self._counts[count] += size_of(batch)
            if size_of(batch):
                yield message("BuildFilterRequest", **{field: batch})
