"""The requests and responses of the calls that carry keys, for both Client and AsyncClient."""

import uuid
import warnings
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._batches import size_of, unpack_answers
from ._schema import message
from ._values import Explanation, Position, explanation_of
from ._write_positions import WritePositions


class Query(NamedTuple):
    """Everything about a query except its keys and scores."""

    name: str
    model_id: str
    min_position: Position | None
    exact: bool
    with_matches: bool = False
    allow_all_malformed: bool = False
    explain: bool = False

    def request(self, batch: Any, part: int, write_positions: WritePositions) -> Any:
        return message("QueryRequest", filter=self.name, batch=batch, model_id=self.model_id,
                       exact=self.exact, with_matches=self.with_matches, explain=self.explain,
                       allow_all_malformed=self.allow_all_malformed or part > 0,
                       **write_positions.required(self.name, self.min_position))


class Answers:
    """Gathers the responses to the parts of one query."""

    def __init__(self) -> None:
        self.malformed: set[int] = set()  # The indexes of the malformed keys.
        self.explanations: list[Explanation] = []
        self._parts: list[NDArray[np.bool_]] = []
        self._matches: list[bytes] = []

    def add(self, batch: Any, response: Any) -> None:
        if response.malformed_keys:
            first = sum(map(len, self._parts))
            self.malformed.update(first + index for index in response.malformed_indexes)
        self._parts.append(unpack_answers(response.maybe_bitmap, size_of(batch)))
        self._matches += response.matches
        if response.explanations:
            self.explanations += map(explanation_of, response.explanations)

    def maybe(self) -> NDArray[np.bool_]:
        return self._parts[0] if len(self._parts) == 1 else np.concatenate(self._parts)

    def matches(self) -> list[bytes | None]:
        return matches_of(self._matches, self.maybe())


def matches_of(matches: Iterable[bytes], maybe: Iterable[Any]) -> list[bytes | None]:
    return [match if found else None for match, found in zip(matches, maybe, strict=True)]


def warn_of_malformed_keys(name: str) -> None:
    """Call it from a public method, so that the warning names that method's caller."""
    # The text has no count, so that Python shows it only once for each calling line.
    warnings.warn(f"some keys are malformed for the key type of {name!r}", stacklevel=3)


def seconds_of(ttl: float | timedelta | None) -> float | None:
    return ttl.total_seconds() if isinstance(ttl, timedelta) else ttl


def warn_of_write(response: Any) -> None:
    """Call it from the helper of a public method, so that the warning names that method's
    caller."""
    for warning in response.warnings:
        warnings.warn(warning, stacklevel=4)


def change_requests(name: str, batches: Iterable[Any], fields: dict[str, Any]) -> list[Any]:
    """All batches are packed before any is sent, so that a bad key changes nothing."""
    return [message("ChangeKeysRequest", filter=name, batch=batch, request_id=uuid.uuid4().hex,
                    **fields) for batch in batches]
