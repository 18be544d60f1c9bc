"""Converts lists and arrays of keys to packed batches."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._schema import message

# Text is sent in UTF-8. NumPy drops zero bytes from the end of the elements of an "S" array, so
# keep binary digests in a "V" array or in a list.
Keys: TypeAlias = Iterable[str | bytes] | NDArray[Any]
Scores: TypeAlias = Sequence[float] | NDArray[Any]

_MAX_KEY_BYTES = 65_536
_BATCH_BYTES = 1 << 20
_BATCH_KEYS = 1 << 16


def _encoded(keys: list[Any], first: int) -> list[bytes]:
    try:
        return list(map(str.encode, keys))
    except TypeError:
        pass
    for place, key in enumerate(keys, first):
        if not isinstance(key, (str, bytes, bytearray)):
            raise TypeError(f"key {place} is of type {type(key).__name__}; give str or bytes")
    return [key.encode() if isinstance(key, str) else key for key in keys]


def _check_container(keys: Keys) -> None:
    if isinstance(keys, (str, bytes)):
        raise TypeError("keys is one string; put it in a list")
    if getattr(keys, "ndim", 1) != 1:
        raise ValueError("keys must have one dimension")


def as_tuple(keys: Keys) -> tuple[Any, ...]:
    _check_container(keys)
    return tuple(keys.tolist() if isinstance(keys, np.ndarray) else keys)


def _runs(keys: Keys) -> Iterator[list[Any]]:
    _check_container(keys)
    if isinstance(keys, np.ndarray):
        for first in range(0, len(keys), _BATCH_KEYS):
            yield keys[first:first + _BATCH_KEYS].tolist()
        return
    rest = iter(keys)
    while run := list(itertools.islice(rest, _BATCH_KEYS)):
        yield run


def checked_scores(scores: Scores) -> NDArray[np.float64]:
    values = np.asarray(scores, dtype=np.float64, order="C")
    if values.ndim != 1:
        raise ValueError(f"scores has the shape {values.shape}; give one for each key, such as "
                         "predict_proba(x)[:, 1]")
    wrong = np.flatnonzero(~((values >= 0) & (values <= 1)))
    if wrong.size:
        raise ValueError(f"score {wrong[0]} is {values[wrong[0]]}; it must be from 0 to 1")
    return values


def _check_lengths(lengths: list[int], first: int) -> None:
    if max(lengths) > _MAX_KEY_BYTES:
        place = first + lengths.index(max(lengths))
        raise ValueError(f"key {place} has {max(lengths)} bytes; the limit is {_MAX_KEY_BYTES}")


def checked_key(key: str | bytes, score: float | None) -> tuple[bytes, float | None]:
    encoded = bytes(_encoded([key], 0)[0])
    _check_lengths([len(encoded)], 0)
    return encoded, None if score is None else float(checked_scores([score])[0])


def _cuts(lengths: list[int]) -> Iterator[tuple[int, int]]:
    if sum(lengths) <= _BATCH_BYTES:
        return iter([(0, len(lengths))])
    ends = np.cumsum(lengths)
    inner = np.searchsorted(ends, np.arange(_BATCH_BYTES, ends[-1], _BATCH_BYTES))
    return itertools.pairwise([0, *inner.tolist(), len(lengths)])


def pack(keys: Keys, scores: Scores | None) -> Iterator[Any]:
    """Yields KeyBatch messages of about a megabyte. There is always at least one message, so that
    a wrong filter name is reported even without keys."""
    values = None if scores is None else checked_scores(scores)
    first = 0
    for run in _runs(keys):
        if values is not None and len(values) < first + len(run):
            raise ValueError(f"there are more keys than the {len(values)} scores")
        encoded = _encoded(run, first)
        lengths = list(map(len, encoded))
        _check_lengths(lengths, first)
        for begin, end in _cuts(lengths):
            yield message(
                "KeyBatch",
                packed={"data": b"".join(encoded[begin:end]), "lengths": lengths[begin:end]},
                scores=None if values is None else values[first + begin:first + end].tolist())
        first += len(run)
    if values is not None and len(values) != first:
        raise ValueError(f"there are {first} keys and {len(values)} scores")
    if first == 0:
        yield message("KeyBatch", packed={})


def pack_scores(scores: Scores) -> Iterator[Any]:
    values = checked_scores(scores)
    for first in range(0, len(values), _BATCH_KEYS):
        yield message("KeyBatch", scores=values[first:first + _BATCH_KEYS].tolist())


def size_of(batch: Any) -> int:
    return max(len(batch.packed.lengths), len(batch.scores))


def unpack_answers(bitmap: bytes, count: int) -> NDArray[np.bool_]:
    # NumPy would pad a short bitmap with zeros, which mean "no".
    if len(bitmap) != (count + 7) // 8:
        raise RuntimeError("the server did not answer every key")
    bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), count=count, bitorder="little")
    return bits.view(np.bool_)
