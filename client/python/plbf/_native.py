"""What LocalFilter and WatchedFilter share: a filter of the extension module plbf_native."""

import dataclasses
from typing import Any, TypeVar

import grpc
import numpy as np
from numpy.typing import NDArray

from . import _batches
from ._batches import Keys, Scores
from ._key_calls import Query, matches_of, warn_of_malformed_keys
from ._release import RELEASE
from ._values import Error, Position

Self = TypeVar("Self")

_HOW_TO_INSTALL = ("install the wheel plbf_native-*.whl of this release, which `scripts/package` "
                   "makes, or run `pip install ./client/python-native` in a clone of plbf")
_NO_POSITION = dataclasses.astuple(Position(0, 0))


def load_module() -> Any:
    try:
        import plbf_native
    except ImportError as error:
        raise ImportError("LocalFilter and WatchedFilter need the package plbf-native, which "
                          f"cannot be imported ({error}); {_HOW_TO_INSTALL}") from error
    if plbf_native.INTERFACE_VERSION != RELEASE:
        raise ImportError(f"plbf-native and plbf are from different releases; {_HOW_TO_INSTALL}")
    return plbf_native


@dataclasses.dataclass
class LocalAnswers:
    maybe: NDArray[np.bool_]
    matches: list[bytes]
    malformed: bool
    needs_confirmation: bool  # The server must still check each True of a watched copy.


class Source:
    """Holds the native filter."""

    def __init__(self, ready: Any) -> None:
        self.ready = ready  # None if prepare() must be called first.

    def prepare(self) -> Any:
        """Returns the native filter, or raises the reason why it cannot be used."""
        raise ValueError("the filter is closed")

    def close(self) -> None:
        self.ready = None


class InProcessFilter:
    def __init__(self, name: str, source: Source) -> None:
        self._name = name
        self._source = source

    def close(self) -> None:
        self._source.close()

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __contains__(self, key: str | bytes) -> bool:
        """False if the key is certainly not in the filter, and True if it may be. This is the
        fastest way to ask about one key."""
        try:
            return key in (self._source.ready or self._source.prepare())
        except Error as failure:
            if failure.code != grpc.StatusCode.FAILED_PRECONDITION:
                raise
        return self.contains(key)  # The filter has a model id, so only its records can answer.

    def contains(self, key: str | bytes, *, score: float | None = None, model_id: str = "",
                 min_position: Position | None = None, exact: bool = False) -> bool:
        """`key in filter`, with the options of query()."""
        scores = None if score is None else _batches.checked_scores([score])
        answers = self._answer(Query(self._name, model_id, min_position, exact), (key,), scores)
        return bool(answers.maybe[0])

    def query(self, keys: Keys, *, scores: Scores | None = None, model_id: str = "",
              min_position: Position | None = None, exact: bool = False) -> NDArray[np.bool_]:
        """As Client.query(). Other threads can run during a batch of 512 keys or more."""
        answers = self._answer_batch(Query(self._name, model_id, min_position, exact), keys, scores)
        if answers.malformed:
            warn_of_malformed_keys(self._name)
        return answers.maybe

    def matches(self, keys: Keys, *, scores: Scores | None = None, model_id: str = "",
                min_position: Position | None = None) -> list[bytes | None]:
        """As Client.matches()."""
        answers = self._answer_batch(
            Query(self._name, model_id, min_position, exact=True, with_matches=True), keys, scores)
        if answers.malformed:
            warn_of_malformed_keys(self._name)
        return matches_of(answers.matches, answers.maybe)

    def _answer_batch(self, query: Query, keys: Keys, scores: Scores | None) -> LocalAnswers:
        return self._answer(query, _batches.as_tuple(keys),
                            None if scores is None else _batches.checked_scores(scores))

    def _answer(self, query: Query, keys: tuple[Any, ...],
                scores: NDArray[np.float64] | None) -> LocalAnswers:
        position = dataclasses.astuple(query.min_position) if query.min_position else _NO_POSITION
        maybe, matches, malformed, needs_confirmation = self._native().query(
            keys, scores, query.model_id, position, query.exact, query.with_matches)
        return LocalAnswers(np.frombuffer(maybe, np.bool_), matches, malformed > 0,
                            needs_confirmation)

    def _native(self) -> Any:
        return self._source.ready or self._source.prepare()
