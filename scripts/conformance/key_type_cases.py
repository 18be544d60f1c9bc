"""Filters of each key type: unlearned and learned, and with changes and an allowlist."""

import ipaddress
import random
from collections.abc import Iterable

from frames import ALLOWLIST_MARK, body_of, hash_of, split, with_marked_removal
from key_type_samples import HEX, IP, SAMPLES, Sample
from programs import Batch
from snapshot_layout import Part, Snapshot
from suite import Filter, Query, Suite


def canonical_form(sample: Sample, simple: bytes) -> bytes:
    if sample is not IP:
        return simple
    network = ipaddress.ip_network(simple.decode())
    level = network.prefixlen + (33 if network.version == 6 else 0)
    return bytes([level]) + network.network_address.packed[:(network.prefixlen + 7) // 8]


def known_non_keys(sample: Sample, file: bytes, queries: Iterable[bytes]) -> list[bytes]:
    """Returns the lookups of these queries that part 7 lists."""
    known = {high >> 8 for high in Snapshot(file).known_non_keys}
    lookups = {lookup for key in queries for lookup in sample.key_type.lookups(key)}
    return sorted(key for key in lookups if hash_of(canonical_form(sample, key))[0] >> 8 in known)


def levels_of_changes(file: bytes) -> list[set[int]]:
    """Returns the levels of each change's hashes. A change must have fewer than 128 of them."""
    body = body_of(split(file)["PLBC"])
    levels = []
    while body:
        has_scores, count, body = any(body[1:9]), body[9], body[10:]
        assert count < 128
        hashes = body[:16 * count].removeprefix(ALLOWLIST_MARK)
        levels.append(set(hashes[::16]))
        body = body[(24 if has_scores else 16) * count:]
    return levels


def add_sample(suite: Suite, sample: Sample, rng: random.Random) -> None:
    has_levels = sample is not HEX
    drawn = [sample.draw_key(rng) for _ in range(100)]
    non_keys = [sample.draw_non_key(rng) for _ in range(300)]
    asked = suite.keys_file(sample.name, list(dict.fromkeys([
        *sample.key_type.spellings, *sample.key_type.malformed, *sample.entries, *sample.queries,
        *sample.added, *sample.allowed, *drawn,
        *(sample.draw_child(rng, key) for key in drawn[:40]), *non_keys])))
    plain = Query(asked, false_positives=10)
    traffic = Batch([sample.draw_non_key(rng) for _ in range(3000)])
    keys = sample.entries + drawn

    # The further keys make a model worth its bytes. They are not queried.
    many = Batch(keys + [sample.draw_key(rng) for _ in range(3000)])
    options = ("--key-type", sample.name, "--fpr", "0.2")
    learned = Filter(suite, many, *options, key_type=sample.key_type, non_keys=traffic)
    assert Snapshot(file := learned.export()).scoring == 2
    suite.case(f"{sample.name} with a model", file, learned.oracle, plain)

    learned.build(*options, non_keys=Batch(traffic.keys[:2000]))
    learned.add(sample.added + non_keys[:10])
    assert learned.roll_back_and_compact() > 0
    assert Part.STRAYS in Snapshot(file := learned.export()).parts
    suite.case(f"{sample.name} with a model and strays", file, learned.oracle, plain)

    typed = Filter(suite, Batch(keys), *options, "--regions", "1", key_type=sample.key_type,
                   non_keys=traffic)
    snapshot = Snapshot(file := typed.export())
    assert snapshot.scoring == 0 and (Part.LEVELS in snapshot.parts) == has_levels
    (answers,) = suite.case(sample.name, file, typed.oracle, plain)
    if has_levels:
        refused = [key for key, answer in zip(asked.batch.keys, answers)
                   if key in non_keys and not answer]
        known = known_non_keys(sample, file, refused)
        assert len(known) > 1
        typed.add(known[:1])  # A change overrules a known non-key.

    typed.add(sample.added + non_keys[:6])
    typed.remove(sample.removed + drawn[:6] + non_keys[3:6])
    typed.add(drawn[3:6])
    (answers,) = suite.case(f"{sample.name} with changes", typed.export(), typed.oracle, plain)
    # A parent of a removed entry may be a false positive, so the oracle does not require this.
    assert not answers[asked.batch.keys.index(sample.removed[0])]

    typed.allow(sample.allowed)
    (hashed,) = suite.case(f"{sample.name} with the allowlist as hashes", file := typed.export(),
                           typed.oracle, plain)
    file = with_marked_removal(file)
    if has_levels:
        *changes, allowed = levels_of_changes(file)
        changed = set[int]().union(*changes)
        assert changed - set(snapshot.levels) and allowed - changed - set(snapshot.levels)
    (marked,) = suite.case(f"{sample.name} with the allowlist as a marked removal", file,
                           typed.oracle, plain)
    assert "PLBA" in split(file := typed.export(records=True))
    framed, _ = suite.case(f"{sample.name} with the allowlist as a frame", file, typed.oracle,
                           plain, Query(asked, exact=True))
    assert hashed == marked == framed

    empty = Filter(suite, Batch([]), *options, key_type=sample.key_type)
    empty.add(sample.entries)
    assert not Snapshot(file := empty.export()).levels
    malformed = suite.keys_file(f"{sample.name}-malformed", list(sample.key_type.malformed))
    suite.case(f"{sample.name} with only adds", file, empty.oracle, Query(asked),
               Query(malformed, error="INVALID_ARGUMENT"))


def add_cases(suite: Suite) -> None:
    for seed, sample in enumerate(SAMPLES):
        add_sample(suite, sample, random.Random(seed))
