import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta
from typing import Any, Literal, get_args

import grpc
import numpy as np
from numpy.typing import NDArray

from . import _batches
from ._batches import Keys, Scores
from ._channel import ChannelSettings, Tls
from ._coalescer import Caller, Coalescer
from ._connection import Connection
from ._key_calls import (
    Answers, Query, change_requests, seconds_of, warn_of_malformed_keys, warn_of_write)
from ._schema import message
from ._server_pool import ServerPool
from ._upload import Upload, pack_sources
from ._values import (
    Build, Error, Explanation, FilterInfo, Position, build_of, filter_of, position_of)
from ._write_positions import WritePositions

KeyType = Literal["bytes", "domain", "url", "ip", "hex"]


class Client:
    """Thread-safe. It connects at the first call, and again after a lost connection or a fork.

    A call that fails raises `Error`. Keys or scores that cannot be sent raise TypeError or
    ValueError, and change nothing.
    """

    def __init__(self, server: str | None = None, *, token: str | None = None,
                 tls: Tls | None = None, timeout: float = 30) -> None:
        """`server` and `token` default to $PLBF_SERVER, or 127.0.0.1:50051, and $PLBF_TOKEN.
        `timeout`, in seconds, applies to each call except uploads and waits.

        `server` may be a comma-separated list of replicas of one cluster. Calls are spread over
        the replicas, and fail over if a replica fails. An upload or a drop is not retried. Queries
        see what this client has added, removed or built.
        """
        self._pool = ServerPool(ChannelSettings(server, token, tls), timeout)
        self._write_positions = WritePositions()
        self._coalescer = Coalescer()

    def close(self) -> None:
        self._pool.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def contains(self, name: str, key: str | bytes, *, score: float | None = None,
                 model_id: str = "", min_position: Position | None = None,
                 exact: bool = False) -> bool:
        """query() for one key. Concurrent threads share calls, and a thread that is alone is not
        delayed. Each has its own timeout, and its own errors, such as that of a malformed key."""
        caller = Caller(*_batches.checked_key(key, score), self._pool.new_deadline())
        return self._coalescer.ask(
            Query(name, model_id, min_position, exact), caller, self._query)

    def query(self, name: str, keys: Keys, *, scores: Scores | None = None,
              model_id: str = "", min_position: Position | None = None,
              exact: bool = False) -> NDArray[np.bool_]:
        """For each key, False if it is certainly not in the filter, and True if it may be. The
        answers reflect all changes up to `min_position`, such as the position of another client's
        add.

        With `exact`, the server checks each True against the keys' 128-bit hashes on its disk, so
        True means that the key is in the filter.

        A malformed key causes a warning. If every key is malformed, the call raises `Error`.
        """
        answers = self._query(
            Query(name, model_id, min_position, exact), _batches.pack(keys, scores))
        if answers.malformed:
            warn_of_malformed_keys(name)
        return answers.maybe()

    def matches(self, name: str, keys: Keys, *, scores: Scores | None = None, model_id: str = "",
                min_position: Position | None = None) -> list[bytes | None]:
        """An exact query that returns, for each key, the most specific entry that covers it, such
        as a parent domain or a network. A key that no entry covers gets None."""
        answers = self._query(Query(name, model_id, min_position, exact=True, with_matches=True),
                              _batches.pack(keys, scores))
        if answers.malformed:
            warn_of_malformed_keys(name)
        return answers.matches()

    def explain(self, name: str, keys: Keys, *,
                min_position: Position | None = None) -> list[Explanation]:
        """An exact query that says for each key why it is in the filter, or which entry of the
        allowlist overrules that. An explanation is true if the key's answer is yes."""
        answers = self._query(
            Query(name, "", min_position, exact=True, explain=True), _batches.pack(keys, None))
        if answers.malformed:
            warn_of_malformed_keys(name)
        return answers.explanations

    def add(self, name: str, keys: Keys, *, scores: Scores | None = None, model_id: str = "",
            ttl: float | timedelta | None = None, note: str = "") -> Position:
        """Returns once the keys are stored, and retries within the timeout if the connection
        breaks. A large batch is written in parts, so after an Error some keys may have been added.
        Sending them again is harmless.

        With `ttl`, in seconds, the keys expire unless another add gives them longer. explain()
        shows the `note`. If the allowlist overrules a key, that causes a warning.
        """
        return self._change("AddKeys", name, _batches.pack(keys, scores), model_id=model_id,
                            ttl_seconds=seconds_of(ttl), note=note)

    def remove(self, name: str, keys: Keys, *, source: str = "") -> Position:
        """Removes keys from all sources, or only from one such as "added". The guarantees are
        those of add(). If another entry still covers a key, that causes a warning."""
        return self._change("RemoveKeys", name, _batches.pack(keys, None), source=source)

    def add_to_allowlist(self, name: str, keys: Keys) -> Position:
        """These keys get False, whatever is built or added, until they are taken off the allowlist.
        The server stores the keys themselves. The guarantees are those of add()."""
        return self._change("AddToAllowlist", name, _batches.pack(keys, None))

    def remove_from_allowlist(self, name: str, keys: Keys) -> Position:
        """Gives these keys their ordinary answers again."""
        return self._change("RemoveFromAllowlist", name, _batches.pack(keys, None))

    def allowlist(self, name: str) -> list[bytes]:
        """Returns the allowlist's keys in ascending order."""
        pages = self._pages("ListAllowlist", message("ListAllowlistRequest", filter=name))
        return sorted(key for page in pages for key in page.keys)

    def build(self, name: str, keys: Keys | None = None, *, scores: Scores | None = None,
              non_keys: Keys | None = None, non_key_scores: Scores | None = None,
              fpr: float | None = None, max_bytes: int | None = None,
              max_region_fpr: float | None = None, score_tolerance: float | None = None,
              model_id: str = "", ignore_case: bool = False,
              replan: Literal["auto", "off"] | None = None,
              learn_from_traffic: bool | None = None, min_keys: int | None = None,
              min_keys_percent: float | None = None, accept_shrink: bool = False,
              key_type: KeyType | None = None, sources: Mapping[str, Keys] | None = None,
              source_scores: Mapping[str, Scores] | None = None,
              drop_sources: Iterable[str] = (), if_absent: bool = False,
              reset: bool = False) -> FilterInfo:
        """Calls start_build(), and then wait()."""
        return self.wait(self.start_build(
            name, keys, scores=scores, non_keys=non_keys, non_key_scores=non_key_scores, fpr=fpr,
            max_bytes=max_bytes, max_region_fpr=max_region_fpr, score_tolerance=score_tolerance,
            model_id=model_id, ignore_case=ignore_case, replan=replan,
            learn_from_traffic=learn_from_traffic, min_keys=min_keys,
            min_keys_percent=min_keys_percent, accept_shrink=accept_shrink, key_type=key_type,
            sources=sources, source_scores=source_scores, drop_sources=drop_sources,
            if_absent=if_absent, reset=reset).id)

    def start_build(self, name: str, keys: Keys | None = None, *, scores: Scores | None = None,
                    non_keys: Keys | None = None, non_key_scores: Scores | None = None,
                    fpr: float | None = None, max_bytes: int | None = None,
                    max_region_fpr: float | None = None, score_tolerance: float | None = None,
                    model_id: str = "", ignore_case: bool = False,
                    replan: Literal["auto", "off"] | None = None,
                    learn_from_traffic: bool | None = None, min_keys: int | None = None,
                    min_keys_percent: float | None = None, accept_shrink: bool = False,
                    key_type: KeyType | None = None, sources: Mapping[str, Keys] | None = None,
                    source_scores: Mapping[str, Scores] | None = None,
                    drop_sources: Iterable[str] = (), if_absent: bool = False,
                    reset: bool = False) -> Build:
        """Uploads a filter, or its next version, and returns the queued build.

        `keys` replace the source "default", and `sources` the sources that it names. The other
        sources and the added keys stay, and so does each option that is left out.

        With `non_keys`, a sample of the traffic that should get False, the daemon trains its own
        model. With a model of your own, give `scores` and `non_key_scores`. The target is `fpr`
        (0.01 by default) or `max_bytes`. The other options are those of `plbf build`, whose
        `--min-keys 80%` is `min_keys_percent=80` here.
        """
        if fpr is not None and max_bytes is not None:
            raise ValueError("give fpr or max_bytes, not both")
        if replan not in (None, "auto", "off"):
            raise ValueError(f"replan is {replan!r}; it must be 'auto' or 'off'")
        if key_type is not None and key_type not in get_args(KeyType):
            raise ValueError(f"key_type is {key_type!r}; it must be one of {get_args(KeyType)}")
        if isinstance(drop_sources, str):
            raise TypeError("drop_sources is one string; put it in a list")
        packed = pack_sources(keys, scores, sources or {}, source_scores or {})
        dropped = list(drop_sources)
        if not (packed or dropped or if_absent or reset):
            raise TypeError("keys is None; give keys, sources or drop_sources")
        negatives: Iterable[Any] = ()
        if non_keys is not None:
            negatives = _batches.pack(non_keys, non_key_scores)
        elif non_key_scores is not None:
            negatives = _batches.pack_scores(non_key_scores)
        options = {
            "plan": {"fpr": fpr, "bytes": max_bytes, "max_region_fpr": max_region_fpr},
            "score_tolerance": score_tolerance, "model_id": model_id, "ignore_case": ignore_case,
            "replan": replan and f"REPLAN_{replan.upper()}",
            "learn_from_traffic": learn_from_traffic, "forget_traffic": learn_from_traffic is False,
            "no_keys": not packed, "drop_sources": dropped, "if_absent": if_absent,
            "reset": reset,
            "key_type": key_type and f"KEY_TYPE_{key_type.upper()}",
            "shrink": {"min_keys": min_keys, "min_keys_percent": min_keys_percent,
                       "accept_shrink": accept_shrink}}
        upload = Upload({"filter": name, "options": options}, packed, negatives)
        before = self._write_positions.latest(name)
        build = build_of(upload.send(self._pool.pick()))
        self._write_positions.remember_upload(name, build.id, before)
        return build

    def wait(self, build_id: str, on_change: Callable[[Build], None] | None = None) -> FilterInfo:
        """Returns the filter that the build made, or raises the build's error. The build's
        warnings are issued as Python warnings."""
        def follow(connection: Connection) -> Build:
            with connection.calling("WatchBuild") as method:
                updates = method(message("WatchBuildRequest", id=build_id),
                                 metadata=connection.metadata)
                try:
                    for build in map(build_of, updates):
                        connection.check_release(updates.initial_metadata())
                        if on_change is not None:
                            on_change(build)
                        if build.error is not None or build.result is not None:
                            return build
                finally:
                    updates.cancel()
            raise Error(grpc.StatusCode.INTERNAL, "the server did not say how the build ended")

        done = self._pool.follow(follow)
        if done.result is None:
            raise done.error or AssertionError("a build that is done has a result or an error")
        self._write_positions.remember_build(done.filter, done.id, done.result.position)
        for warning in done.warnings:
            warnings.warn(warning, stacklevel=2)
        return done.result

    def cancel(self, build_id: str) -> Build:
        return build_of(self._pool.call(
            "CancelBuild", message("CancelBuildRequest", id=build_id), write=True))

    def info(self, name: str) -> FilterInfo:
        return filter_of(self._pool.call("GetFilter", message("GetFilterRequest", name=name)))

    def filters(self) -> list[FilterInfo]:
        pages = self._pages("ListFilters", message("ListFiltersRequest"))
        return [filter_of(entry) for page in pages for entry in page.filters]

    def drop(self, name: str) -> None:
        """Deletes a filter with all its versions."""
        self._pool.call_once("DeleteFilter", message("DeleteFilterRequest", name=name))

    def _query(self, query: Query, batches: Iterable[Any],
               deadline: float | None = None) -> Answers:
        answers = Answers()
        for part, batch in enumerate(batches):
            request = query.request(batch, part, self._write_positions)
            answers.add(batch, self._pool.call("Query", request, deadline=deadline))
        return answers

    def _pages(self, method: str, request: Any) -> Iterator[Any]:
        while True:
            page = self._pool.call(method, request)
            yield page
            request.page_token = page.next_page_token
            if not request.page_token:
                return

    def _change(self, method: str, name: str, batches: Iterable[Any], **fields: Any) -> Position:
        for request in change_requests(name, batches, fields):
            before = self._write_positions.latest(name)
            response = self._pool.call(method, request, write=True)
            position = position_of(response.position)
            self._write_positions.remember(name, position, before)
            warn_of_write(response)
        return position
