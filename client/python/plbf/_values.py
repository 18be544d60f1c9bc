"""The results and the exception of the client's calls."""

from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timezone
from typing import Any

import grpc

from ._schema import enum_word


class Error(Exception):
    """A call or a build failed. The message names the cause."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[1])


@dataclass(frozen=True)
class Position:
    """A point in the order of a filter's changes."""

    filter_id: int
    offset: int
    sequence: int = 0  # Rises with builds and rollbacks too.
    origin: int = 0  # An opaque value by which a lost write is recognized.
    allowlist_revision: int = 0  # Rises with every change of the filter's allowlist.


@dataclass(frozen=True)
class Region:
    """The scores that share one backup filter. Each range is (low, high]."""

    score_ranges: tuple[tuple[float, float], ...]
    fpr: float
    key_share: float
    backup_bits: float


@dataclass(frozen=True)
class Source:
    """One of the named sets of keys whose union a filter is."""

    name: str
    key_count: int  # Before the pending changes, except for the pending adds of "added".
    build_time: datetime  # For "added", the time of the latest add.


@dataclass(frozen=True)
class SourceChange:
    """What a build did to one source."""

    name: str
    gained: int
    lost: int


@dataclass(frozen=True)
class Explanation:
    """Why a key got its exact answer. It is true if that answer is yes."""

    match: bytes | None  # The most specific entry that covers the key.
    sources: tuple[str, ...]  # Those that have this entry.
    # These four describe the entry's add, if it is in the source "added".
    expire_time: datetime | None
    note: str
    added_by: str  # The name of the token, or of the client's certificate.
    add_time: datetime | None
    allowed_by: bytes | None  # The allowlist's entry that makes the answer no.

    def __bool__(self) -> bool:
        return self.match is not None and self.allowed_by is None


@dataclass(frozen=True)
class FilterInfo:
    """A filter's serving version. The fields are those of plbf.v1.Filter."""

    name: str
    version: int
    damage: str
    key_count: int
    size_bytes: int
    model_bytes: int
    expected_fpr: float
    observed_fpr: float | None
    scoring: str  # "caller", "built_in" or "none".
    model_id: str
    ignore_case: bool
    pending_changes: int
    regions: tuple[Region, ...]
    position: Position
    target_fpr: float | None = None
    worst_fpr: float = 0.0
    measured_fpr: float | None = None
    measured_non_keys: int = 0
    replan: str = "off"  # Or "auto".
    replan_count: int = 0
    cautious: bool = False
    learn_from_traffic: bool = False
    rate_warning: str = ""
    min_keys: int = 0
    min_keys_percent: float = 0.0
    last_full_version: int = 0
    shrink_warning: str = ""
    allowlist_size: int = 0
    key_type: str = "bytes"  # Or "domain", "url", "ip" or "hex".
    sources: tuple[Source, ...] = ()
    # These describe the build that made the version, and are set only by build() and wait().
    source_changes: tuple[SourceChange, ...] = field(default=(), compare=False)
    restored_keys: int = field(default=0, compare=False)  # Removed keys that it brought back.
    unchanged: bool = field(default=False, compare=False)  # if_absent found the filter.

    @property
    def bits_per_key(self) -> float:
        return 8 * self.size_bytes / self.key_count if self.key_count else 0.0


@dataclass(frozen=True)
class Build:
    """The build of one version of a filter."""

    id: str
    filter: str
    state: str  # "queued", "running", "succeeded", "failed" or "cancelled".
    phase: str
    progress: float  # Within that phase, from 0 to 1.
    result: FilterInfo | None
    error: Error | None
    warnings: tuple[str, ...]


def error_of(number: int, text: str) -> Error:
    """`number` is that of a gRPC status code. plbf_native calls this too."""
    codes = {code.value[0]: code for code in grpc.StatusCode}
    return Error(codes.get(number, grpc.StatusCode.UNKNOWN), text)


def position_of(message: Any) -> Position:
    return Position(message.filter_id, message.offset, message.sequence, message.origin,
                    message.allowlist_revision)


def _time_of(timestamp: Any) -> datetime:
    return datetime.fromtimestamp(timestamp.seconds, timezone.utc).replace(
        microsecond=timestamp.nanos // 1000)


def explanation_of(message: Any) -> Explanation:
    return Explanation(
        match=message.match if message.sources else None, sources=tuple(message.sources),
        expire_time=_time_of(message.expire_time) if message.HasField("expire_time") else None,
        note=message.note, added_by=message.added_by,
        add_time=_time_of(message.add_time) if message.HasField("add_time") else None,
        allowed_by=message.allowed_by if message.HasField("allowed_by") else None)


def filter_of(message: Any) -> FilterInfo:
    regions = tuple(
        Region(tuple((scores.low, scores.high) for scores in region.score_ranges),
               region.fpr, region.key_share, region.backup_bits)
        for region in message.regions)
    values: dict[str, Any] = {one.name: getattr(message, one.name, one.default)
                              for one in fields(FilterInfo)}
    values.update(
        sources=tuple(Source(source.name, source.key_count, _time_of(source.build_time))
                      for source in message.sources),
        regions=regions, position=position_of(message.position),
        observed_fpr=message.live.observed_fpr if message.HasField("live") else None,
        target_fpr=message.target_fpr if message.HasField("target_fpr") else None,
        measured_fpr=message.measured_fpr if message.HasField("measured_fpr") else None,
        scoring=enum_word(message, "scoring"),
        replan="auto" if enum_word(message, "replan") == "auto" else "off",
        key_type=enum_word(message, "key_type") if message.key_type else "bytes")
    return FilterInfo(**values)


def build_of(message: Any) -> Build:
    error = None
    if message.HasField("error"):
        error = error_of(message.error.code,
                         f"build {message.id} did not succeed: {message.error.message}")
    result = None
    if message.HasField("result"):
        result = replace(
            filter_of(message.result), restored_keys=message.restored_keys,
            unchanged=message.unchanged,
            source_changes=tuple(SourceChange(change.name, change.gained, change.lost)
                                 for change in message.source_changes))
    return Build(
        id=message.id, filter=message.filter, state=enum_word(message, "state"),
        phase=enum_word(message, "phase"), progress=message.progress, result=result,
        error=error, warnings=tuple(message.warnings))
