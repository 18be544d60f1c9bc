"""Files with sources and times, written here since a daemon's times differ in each run."""

import struct
from collections.abc import Mapping, Sequence

from frames import flip_bit, frame, hash_of, join, split, text, u64, var, with_frame
from oracle import BYTES, Oracle
from programs import Batch
from suite import Filter, Query, Suite, numbered

# In microseconds since 1970.
PAST = 10**15
FUTURE = 10**17
NEVER = 2**63 - 1

FIRST, SECOND = 1, 2


def row(sources: int, expires: int = 0, note: bytes = b"") -> bytes:
    return struct.pack("<QQqqII", sources, 0, min(expires, 1), expires, len(note), 0) + note


def listings(rows: Mapping[bytes, bytes]) -> bytes:
    ordered = sorted((hash_of(key), value) for key, value in rows.items())
    body = b""
    for first in range(0, len(ordered), 128):
        hashes, values = zip(*ordered[first:first + 128], strict=True)
        distinct = list(dict.fromkeys(values))
        page = (bytes([len(hashes)]) + b"".join(u64(*halves) for halves in hashes)
                + bytes(map(distinct.index, values)) + b"".join(distinct))
        body += u64(len(page)) + page
    return body


def change(kind: int, keys: Sequence[bytes], details: bytes = b"") -> bytes:
    hashes = b"".join(u64(*hash_of(key)) for key in keys)
    return var(kind) + u64(0) + var(len(keys)) + hashes + details


def add(keys: Sequence[bytes], expires: int) -> bytes:
    return change(3, keys, u64(1, expires) + text(b"a note") + text(b"a name"))


def add_cases(suite: Suite) -> None:
    # Each stored listing meets each sequence of changes.
    stored = {"usual": b"", "second": row(SECOND), "both": row(FIRST | SECOND),
              "expired": row(0, PAST), "expiring": row(0, FUTURE, b"why"),
              "permanent": row(0, NEVER), "shadowed": row(SECOND, PAST), "absent": b""}
    always = set(stored)
    listed = always - {"expired", "absent"}
    changes: dict[str, tuple[list[tuple[int, int | bytes | None]], set[str]]] = {
        "none": ([], listed),
        "expired add": ([(3, PAST)], listed),
        "add": ([(3, FUTURE), (3, PAST)], always),
        "plain add": ([(1, None)], always),
        "removed from first": ([(4, b"first")], listed - {"usual"}),
        "removed from second": ([(4, b"second")], listed - {"second", "shadowed"}),
        "removed from an unknown source": ([(4, b"third")], listed),
        "lifted": ([(3, NEVER), (4, b"added")], listed - {"expiring", "permanent"}),
        "removed": ([(2, None), (3, PAST)], set()),
    }

    def keys_of(listing: str, story: str) -> list[bytes]:
        return numbered(f"{listing}, {story} ", 3)

    pending = b""
    for story, (steps, _) in changes.items():
        keys = [key for listing in stored for key in keys_of(listing, story)]
        for kind, detail in steps:
            pending += (add(keys, detail) if isinstance(detail, int)
                        else change(kind, keys, b"" if detail is None else text(detail)))
    rows = {key: value for listing, value in stored.items() for story in changes
            for key in keys_of(listing, story)}
    built = [key for key in rows if not key.startswith(b"absent")]
    sources = var(2) + b"".join(text(name) + var(0) + u64(PAST)
                                for name in (b"first", b"second", b"added")) + u64(PAST)
    file = join({**split(Filter(suite, Batch(built), "--fpr", "0.3").export(records=True)),
                 "PLBC": frame("PLBC", pending), "PLBS": frame("PLBS", sources),
                 "PLBL": frame("PLBL", body := listings({k: v for k, v in rows.items() if v}))})

    oracle = Oracle(BYTES, [key for story, (_, left) in changes.items() for listing in left
                            for key in keys_of(listing, story)])
    asked = suite.keys_file("sources", list(rows))
    suite.case("sources and expiry", file, oracle, Query(asked), Query(asked, exact=True))
    for name, damaged, code in [
        ("flipped bit in the listings", flip_bit(file, "PLBL", 30), "DATA_LOSS"),
        ("partial page of listings", with_frame(file, "PLBL", body[:-1]), "DATA_LOSS"),
        ("listings version 2", with_frame(file, "PLBL", body, 2), "UNIMPLEMENTED"),
    ]:
        suite.case(f"exact fails: {name}", damaged, oracle, Query(asked, exact=True, error=code))
    suite.refused("damaged: flipped bit in the sources", flip_bit(file, "PLBS", 15), "DATA_LOSS",
                  "checksum")
