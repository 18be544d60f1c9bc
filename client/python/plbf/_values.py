"""The results and the exception of the client's calls."""

from dataclasses import dataclass, fields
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


def filter_of(message: Any) -> FilterInfo:
    regions = tuple(
        Region(tuple((scores.low, scores.high) for scores in region.score_ranges),
               region.fpr, region.key_share, region.backup_bits)
        for region in message.regions)
    values: dict[str, Any] = {field.name: getattr(message, field.name, None)
                              for field in fields(FilterInfo)}
    values.update(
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
    return Build(
        id=message.id, filter=message.filter, state=enum_word(message, "state"),
        phase=enum_word(message, "phase"), progress=message.progress,
        result=filter_of(message.result) if message.HasField("result") else None,
        error=error, warnings=tuple(message.warnings))
