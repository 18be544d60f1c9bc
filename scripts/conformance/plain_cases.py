"""Unlearned filters: each kind of backup, changes, the allowlist, records and ignoring case."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from frames import (body_of, flip_bit, hash_of, split, text, u64, var, version_of, with_frame,
                    with_marked_removal)
from oracle import IGNORE_CASE
from programs import Batch
from snapshot_layout import SHARD_STARTS, Backup, Kind, Part, Snapshot
from suite import Filter, KeysFile, Query, Suite, numbered

KEYS = numbered("k", 600)
NON_KEYS = numbered("n", 300)
# XXH3 has other code for each of these ranges of length.
LENGTHS = (0, 1, 3, 4, 8, 9, 16, 17, 128, 129, 240, 241, 1025)
KEYS_OF_EACH_LENGTH = [(b"0123456789" * 103)[:length] for length in LENGTHS]


def only_backup(file: bytes) -> Backup:
    (backup,) = Snapshot(file).regions
    return backup


def add_empty(suite: Suite, asked: KeysFile) -> None:
    empty = Filter(suite, Batch([]))
    file = empty.export()
    assert len(file) == 54 and only_backup(file).kind == Kind.NO
    suite.case("empty filter", file, empty.oracle, Query(asked))
    suite.case("empty filter with records", empty.export(records=True), empty.oracle,
               Query(asked), Query(asked, exact=True))
    empty.add(KEYS[:5])
    suite.case("empty filter with adds", empty.export(), empty.oracle, Query(asked))


def add_backups(suite: Suite, asked: KeysFile) -> None:
    # Every key is queried, and every layer holds a key, so every layer is reached.
    keys = Batch(KEYS + KEYS_OF_EACH_LENGTH)
    for name, rate, widths in [("one width", "0.125", (3,)), ("two widths", "0.18", (2, 3)),
                               ("widths 0 and 1", "0.6", (0, 1)), ("width 13", "0.000123", (13,))]:
        ribbon = Filter(suite, keys, "--fpr", rate)
        backup = only_backup(file := ribbon.export())
        assert backup.widths == widths, backup.widths
        assert any(len(each.starts) > 1 and each.slots % 64 > 0 for each in backup.ribbons)
        suite.case(f"ribbon with {name}", file, ribbon.oracle,
                   Query(asked, false_positives=int(150 * float(rate))))

    for name, rate in [("one probe", "0.5"), ("several probes", "0.1")]:
        bloom = Filter(suite, keys, "--fpr", rate, "--backup", "bloom")
        assert only_backup(file := bloom.export()).kind == Kind.BLOOM
        assert (Snapshot(file).field("probes") == var(1)) == (name == "one probe")
        suite.case(f"Bloom filter with {name}", file, bloom.oracle,
                   Query(asked, false_positives=15))

    for count in itertools.count(122):
        small = Filter(suite, Batch(KEYS[:count]), "--fpr", "0.25")
        if only_backup(file := small.export()).ribbons[0].slots % 64 == 0:
            break
    suite.case("ribbon of whole blocks", file, small.oracle, Query(asked, false_positives=100))

    single = Filter(suite, Batch(KEYS[:1]), "--fpr", "0.25")
    assert only_backup(file := single.export()).ribbons[0].starts == [1]
    suite.case("ribbon of one key", file, single.oracle, Query(asked, false_positives=100))


def add_bumps_past_the_last_layer(suite: Suite, asked: KeysFile) -> None:
    """No build bumps from the last layer, but the format allows it."""
    small = Filter(suite, Batch(KEYS[:100]), "--fpr", "0.125")
    snapshot = Snapshot(small.export())
    assert snapshot.regions[0].ribbons[0].bump_codes == [0]
    for code in 1, 2, 3:
        file = snapshot.replace("bump codes", bytes([code]))
        (ribbon,) = only_backup(file).ribbons
        (answers,) = suite.case(f"bump code {code} in the last layer", file, small.oracle,
                                Query(asked))
        bumped = [answer for key, answer in zip(asked.batch.keys, answers)
                  if ribbon.locate(key) is None]
        assert len(bumped) > 100 and all(bumped)


def add_long_ribbons(suite: Suite) -> None:
    for name, layer, count in [("first", 0, 145_000), ("second", 1, 134_000)]:
        keys = numbered("k", count)
        long = Filter(suite, Batch(keys), "--fpr", "0.5")
        (ribbon,) = only_backup(file := long.export()).ribbons
        assert sum(ribbon.starts[:layer]) < SHARD_STARTS < sum(ribbon.starts[:layer + 1])
        # Keys are drawn from each layer, and from near and far on each side of the gap.
        groups: defaultdict[tuple[int, bool, bool], list[bytes]] = defaultdict(list)
        for key in keys:
            place = ribbon.locate(key)
            assert place is not None
            distance = place[1] - SHARD_STARTS
            groups[place[0], distance >= 0, abs(distance) < 32].append(key)
        assert {group[0] for group in groups} == set(range(len(ribbon.starts)))
        assert {(layer, False, True), (layer, True, True), (layer, True, False)} <= set(groups)
        drawn = [key for group in sorted(groups) for key in groups[group][:40]]
        asked = suite.keys_file(f"long-{name}", drawn + NON_KEYS)
        suite.case(f"ribbon with start 131072 in its {name} layer", file, long.oracle,
                   Query(asked, false_positives=100))


def change_in_every_way(changed: Filter, keys: Sequence[bytes], non_keys: Sequence[bytes]) -> None:
    changed.add(non_keys[:20])
    changed.remove([*keys[:20], *non_keys[10:40]])
    changed.add([*keys[10:25], *non_keys[15:18]])


def add_changes(suite: Suite, asked: KeysFile) -> None:
    no_keys = suite.keys_file("none", [])
    plain, exact = Query(asked, false_positives=30), Query(asked, exact=True)
    changed = Filter(suite, Batch(KEYS), "--fpr", "0.25")
    file = changed.export(records=True)
    file = with_frame(file, "PLBP", body_of(split(file)["PLBP"]), version=1)
    suite.case("records", file, changed.oracle, plain, exact,
               Query(no_keys), Query(no_keys, exact=True))

    changed = Filter(suite, Batch(KEYS[:100]), "--fpr", "0.25", "--replan", "off")
    change_in_every_way(changed, KEYS, NON_KEYS)
    assert list(split(file := changed.export())) == ["PLBX", "PLBF", "PLBC"]
    suite.case("changes", file, changed.oracle, plain,
               Query(asked, exact=True, error="FAILED_PRECONDITION"),
               Query(no_keys, exact=True, error="FAILED_PRECONDITION"),
               Query(asked, model_id="ignored without scores"))
    assert version_of(split(file := changed.export(records=True))["PLBP"]) == 2
    suite.case("changes and a recipe of version 2", file, changed.oracle, plain, exact)
    suite.case("damaged recipe is not read", flip_bit(file, "PLBP", 20), changed.oracle,
               plain, exact)
    unknown = body_of(split(file)["PLBP"]) + text(b"future") + var(1)
    suite.case("recipe of an unknown version is not read", with_frame(file, "PLBP", unknown, 3),
               changed.oracle, plain, exact)

    changed.allow(KEYS[20:40] + NON_KEYS[5:12] + NON_KEYS[50:80] + [b""])
    changed.add(KEYS[38:40])
    file = changed.export(records=True)
    assert "PLBA" in split(file)
    suite.case("allowlist as a frame", file, changed.oracle, plain, exact)
    assert "PLBH" in split(file := changed.export())
    suite.case("allowlist as hashes", file, changed.oracle, plain)
    suite.case("allowlist as a marked removal", with_marked_removal(file), changed.oracle, plain)

    # Release 0.1 writes such a file after an import and an add.
    changed.oracle.remove(changed.oracle.allowed)
    changed.oracle.allowed.clear()
    changed.oracle.add([KEYS[20]])
    add = var(1) + u64(0) + var(1) + u64(*hash_of(KEYS[20]))
    suite.case("marked removal that is not the last change",
               with_marked_removal(file, add), changed.oracle, plain)

    emptied = Filter(suite, Batch(KEYS[:100]), "--fpr", "0.25")
    for action in ("add", "remove"):
        suite.cli.run("allowlist", action, emptied.name, KEYS[1])
    assert not body_of(split(file := emptied.export())["PLBH"])
    suite.case("empty allowlist as hashes", file, emptied.oracle, plain)
    assert not body_of(split(file := emptied.export(records=True))["PLBA"])
    suite.case("empty allowlist as a frame", file, emptied.oracle, plain, exact)


def add_ignore_case(suite: Suite) -> None:
    # Only ASCII letters are folded. The bytes next to them and other letters are not.
    keys = [b"Mixed-Case-%d" % i for i in range(40)] + [b"AZ@[`{", "\u00c9t\u00c9".encode()]
    others = [b"az`{@[", b"az@{`{", b"az`[`{", "\u00e9t\u00e9".encode(), b"\xe3\x89t\xe3\x89"]
    spelled = keys + [key.upper() for key in keys] + [key.lower() for key in keys]
    non_keys = numbered("Other", 60) + numbered("oTHER", 60)
    asked = suite.keys_file("ignore-case", spelled + others + non_keys)
    folded = Filter(suite, Batch(keys), "--fpr", "0.25", "--ignore-case", key_type=IGNORE_CASE)
    folded.add([b"OTHER1"])
    folded.remove([b"mixed-CASE-1"])
    folded.allow([b"MIXED-case-2"])
    plain = Query(asked, false_positives=10)
    assert Part.RULES in Snapshot(file := folded.export()).parts
    suite.case("ignore case", file, folded.oracle, plain)
    suite.case("ignore case with records", folded.export(records=True), folded.oracle,
               plain, Query(asked, exact=True))


def add_cases(suite: Suite) -> None:
    asked = suite.keys_file("plain", KEYS + KEYS_OF_EACH_LENGTH + NON_KEYS)
    add_empty(suite, asked)
    add_backups(suite, asked)
    add_bumps_past_the_last_layer(suite, asked)
    add_long_ribbons(suite)
    add_changes(suite, asked)
    add_ignore_case(suite)
