"""Files that a reader must refuse. Each is a tiny intact file with one thing wrong."""

import math

from frames import (body_of, f64, flip_bit, frame, join, split, text, u64, var, with_checksum,
                    with_frame)
from key_type_samples import DOMAIN
from oracle import BYTES, Oracle
from programs import Batch
from snapshot_layout import Part, Snapshot
from suite import Filter, Query, Suite, numbered
from written_model import WrittenModel

HUGE = var(1 << 62)
KEYS = numbered("k", 4)


def damaged(suite: Suite, name: str, file: bytes, reason: str) -> None:
    suite.refused(f"damaged: {name}", file, "DATA_LOSS", reason)


def unknown(suite: Suite, name: str, file: bytes, reason: str) -> None:
    suite.refused(f"unknown: {name}", file, "UNIMPLEMENTED", reason)


def snapshot_of(*parts: bytes) -> bytes:
    return frame("PLBF", b"".join(parts))


def add_snapshot_frame(suite: Suite, file: bytes) -> None:
    damaged(suite, "empty file", b"", "not an exported filter")
    damaged(suite, "cut in the magic", file[:3], "not an exported filter")
    damaged(suite, "cut in the length", file[:9], "truncated")
    damaged(suite, "cut in the body", file[:40], "bytes, not")
    damaged(suite, "cut in the checksum", file[:-1], "bytes, not")
    damaged(suite, "byte after the snapshot", file + b"\0", "bytes, not")
    damaged(suite, "wrong magic", frame("PLBZ", body_of(file)), "not an exported filter")
    damaged(suite, "huge frame length", with_checksum(file[:5] + u64(1 << 63) + body_of(file)),
            "bytes, not")
    # The first two would be UNIMPLEMENTED under a right checksum.
    for name, offset in [("version", 4), ("hash", 14), ("backup", -9), ("checksum", -1)]:
        damaged(suite, f"flipped bit in the {name}", flip_bit(file, "PLBF", offset), "checksum")
    for version in 0, 2:
        unknown(suite, f"snapshot version {version}", frame("PLBF", body_of(file), version),
                "format version")


def add_contents(suite: Suite, file: bytes) -> None:
    frames = split(file)
    sizes = [len(frames[magic]) for magic in ("PLBF", "PLBC", "PLBP", "PLBR")]
    rest = file[len(frames["PLBX"]):]
    mismatch = "does not match its table of contents"

    def without(*magics: str) -> dict[str, bytes]:
        return {magic: data for magic, data in frames.items() if magic not in magics}

    for magic, name in [("PLBX", "table of contents"), ("PLBF", "snapshot of several frames"),
                        ("PLBC", "changes"), ("PLBA", "allowlist")]:
        damaged(suite, f"flipped bit in the {name}", flip_bit(file, magic, -9), "checksum")
    damaged(suite, "cut in the table of contents", file[:30], "bytes, not")
    damaged(suite, "cut after the snapshot", file[:file.index(frames["PLBC"])], "truncated")
    damaged(suite, "cut in the records", file[:-len(frames["PLBA"]) - 1], "truncated")
    damaged(suite, "cut before the allowlist", file[:-len(frames["PLBA"])], mismatch)
    damaged(suite, "byte after the allowlist", file + b"\0", "bytes, not")
    damaged(suite, "byte after the records", join(without("PLBA")) + b"\0", mismatch)
    damaged(suite, "allowlist not announced", join(frames, version=1), mismatch)
    damaged(suite, "allowlist without records", join(without("PLBP", "PLBR")), mismatch)
    damaged(suite, "records without a recipe", join(without("PLBP")), mismatch)
    damaged(suite, "recipe without records", join(without("PLBR", "PLBA")), mismatch)
    damaged(suite, "no snapshot", join(without("PLBF")), "truncated")
    damaged(suite, "records shorter than a frame", join({**frames, "PLBR": b"PLBR"}), "truncated")
    damaged(suite, "wrong magic of the changes", join({**frames, "PLBC": frames["PLBF"]}), "magic")
    for name, first, second, reason in [("shifted", 1, -1, "bytes, not"),
                                        ("overflowing", 1 << 63, 1 << 63, "truncated")]:
        contents = frame("PLBX", u64(sizes[0] + first, sizes[1] + second, *sizes[2:]), 2)
        damaged(suite, f"{name} lengths in the table of contents", contents + rest, reason)

    hashed = {**without("PLBP", "PLBR", "PLBA"), "PLBH": frame("PLBH", u64(1, 2))}
    damaged(suite, "flipped bit in the hashes", flip_bit(join(hashed), "PLBH", -9), "checksum")
    damaged(suite, "cut before the hashes", join(hashed)[:-len(hashed["PLBH"])], mismatch)
    damaged(suite, "half a hash", with_frame(join(hashed), "PLBH", u64(1, 2, 3)), "length")
    damaged(suite, "hashes with records", join({**without("PLBA"), **hashed}), mismatch)

    unknown(suite, "table of contents version 5", join(frames, version=5), "format version")
    for magic, name in [("PLBC", "changes"), ("PLBA", "allowlist")]:
        unknown(suite, f"{name} version 2", with_frame(file, magic, body_of(frames[magic]), 2),
                "format version")
    for name, change, reason in [
        ("change of kind 6", var(6) + u64(0) + var(1) + u64(1, 2), "kind"),
        ("change with no hashes", var(1) + u64(0) + var(0), "length"),
        ("change with a huge count", var(1) + u64(0) + HUGE + u64(1, 2), "length"),
        ("change without its scores", var(1) + u64(7) + var(2) + u64(1, 2, 3, 4), "length"),
        ("change with a score of 2", var(1) + u64(7) + var(1) + u64(1, 2) + f64(2), "score"),
    ]:
        damaged(suite, name, with_frame(file, "PLBC", change), reason)
    damaged(suite, "huge allowed key", with_frame(file, "PLBA", HUGE + b"k"), "length")


def add_records(suite: Suite, intact: Filter) -> None:
    asked = suite.keys_file("tiny", KEYS + numbered("n", 12))
    records = body_of(split(file := intact.export(records=True))["PLBR"])
    for name, altered, code in [
        ("flipped bit in the records", flip_bit(file, "PLBR", 20), "DATA_LOSS"),
        ("records out of order", with_frame(file, "PLBR", records[24:] + records[:24]),
         "DATA_LOSS"),
        ("partial record", with_frame(file, "PLBR", records[:-1]), "DATA_LOSS"),
        ("record with a score of 2", with_frame(file, "PLBR", records[:-8] + f64(2)), "DATA_LOSS"),
        ("records version 2", with_frame(file, "PLBR", records, 2), "UNIMPLEMENTED"),
    ]:
        suite.case(f"exact fails: {name}", altered, intact.oracle,
                   Query(asked), Query(asked, exact=True, error=code), Query(asked))


def add_plain_fields(suite: Suite, ribbon: Snapshot, bloom: Snapshot) -> None:
    summary, regions = ribbon.parts[Part.SUMMARY], ribbon.parts[Part.REGIONS]
    rules = bloom.parts[Part.RULES]
    unknown(suite, "part", snapshot_of(summary, regions, b"\x08"), "unknown kind 8")
    unknown(suite, "hash", ribbon.replace("hash", b"\x02"), "unknown hash")
    unknown(suite, "seed", ribbon.replace("seed", var(1)), "unknown hash")
    unknown(suite, "backup kind", ribbon.replace("backup kind", b"\x04"), "unknown kind 4")
    damaged(suite, "no parts", snapshot_of(), "set of parts")
    for name, parts, reason in [
        ("no summary", [regions], "order of the parts"),
        ("no regions", [summary], "set of parts"),
        ("parts out of order", [summary, rules, regions], "order of the parts"),
        ("repeated part", [summary, regions, regions], "order of the parts"),
        ("part that ends early", [summary, regions[:-1]], "length"),
    ]:
        damaged(suite, name, snapshot_of(*parts), reason)
    for name, snapshot, field, value, reason in [
        ("number of eleven bytes", ribbon, "segments", b"\x81" + b"\x80" * 9 + b"\0", "a number"),
        ("expected rate of NaN", ribbon, "expected FPR", f64(math.nan), "expected rate"),
        ("scoring 3", ribbon, "scoring", var(3), "scoring"),
        ("built-in scoring without a model", ribbon, "scoring", var(2), "set of parts"),
        ("no segments", ribbon, "segments", var(0), "segment count"),
        ("huge segment count", ribbon, "segments", HUGE, "segment count"),
        ("run of no segments", ribbon, "run", var(0), "run of segments"),
        ("run past the last segment", ribbon, "run", var(2), "run of segments"),
        ("huge region number", ribbon, "region", HUGE, "region's number"),
        ("ribbon width 33", ribbon, "width", var(33), "width"),
        ("ribbon share of 2 to the 32", ribbon, "share", var(1 << 32), "share"),
        ("ribbon without layers", ribbon, "layers", var(0), "layer count"),
        ("huge layer count", ribbon, "layers", HUGE, "layer count"),
        ("layer without starts", ribbon, "starts", var(0), "ribbon's length"),
        ("huge layer", ribbon, "starts", HUGE, "ribbon's length"),
        ("huge overhang", ribbon, "overhang", HUGE, "last slot"),
        ("no probes", bloom, "probes", var(0), "probe count"),
        ("huge probe count", bloom, "probes", HUGE, "probe count"),
        ("empty Bloom filter", bloom, "Bloom length", var(0), "filter's length"),
        ("huge Bloom filter", bloom, "Bloom length", HUGE, "filter's length"),
        ("ignore case 2", bloom, "ignore case", var(2), "ignore_case"),
        ("huge model id", bloom, "model id length", HUGE, "text's length"),
    ]:
        damaged(suite, name, snapshot.replace(field, value), reason)


def add_model_fields(suite: Suite, ribbon: Snapshot) -> None:
    # Only keys of two bytes have the sum 1.
    model = WrittenModel({0xFF02: 1}, lowest=0, answer_of_segment=[False, True], gap_bits=16,
                         size_bits=0)
    learned = Snapshot(file := model.snapshot(len(KEYS)))
    asked = suite.keys_file("lengths", [*KEYS, b"", b"n", b"nn", b"nnn"])
    (answers,) = suite.case("model with one weight", file, Oracle(BYTES, KEYS), Query(asked))
    assert answers == [len(key) == 2 for key in asked.batch.keys]

    damaged(suite, "regions without scoring",
            snapshot_of(ribbon.parts[Part.SUMMARY], learned.parts[Part.REGIONS]), "set of parts")
    for name, field, value, reason in [
        ("model with the caller's scoring", "scoring", var(1), "set of parts"),
        ("model with other segments", "model segments", var(3), "set of parts"),
        ("huge lowest sum", "lowest", HUGE, "lowest sum"),
        ("shift of 64", "shift", var(64), "segment width"),
        ("huge weight count", "weights", HUGE, "weight count"),
        ("more weights than the code has", "weights", var(2), "model's length"),
        ("Rice parameter of 64", "gap bits", var(64), "gap code"),
        ("huge code length", "code length", HUGE, "model's length"),
        ("weight past the last index", "code", b"\x01\0\0", "model weight"),
        ("region with more keys than the filter", "region keys", var(5), "key count"),
    ]:
        damaged(suite, name, learned.replace(field, value), reason)


def add_key_type_fields(suite: Suite, domain: Snapshot) -> None:
    summary, regions, key_type, levels = domain.parts.values()
    unknown(suite, "key type", domain.replace("key type", text(b"email")), "unknown key type")
    unknown(suite, "Unicode version", domain.replace("Unicode version", text(b"18.0.0")),
            "Unicode version")
    for name, parts, reason in [
        ("domains without levels", [key_type], "set of parts"),
        ("levels without a key type", [levels], "set of parts"),
        ("key type bytes", [b"\x06" + text(b"bytes") + text(b"")], "key type"),
        ("key type with ignore case", [b"\x05\x01\x00", key_type, levels], "key type"),
        ("repeated level", [key_type, bytes([Part.LEVELS, 2, 2, 1, 2, 1, 0])], "a level"),
    ]:
        damaged(suite, name, snapshot_of(summary, regions, *parts), reason)
    assert not domain.known_non_keys
    for name, field, value, reason in [
        ("levels with the caller's scoring", "scoring", var(1), "set of parts"),
        ("huge level count", "levels", HUGE, "number of levels"),
        ("huge count of known non-keys", "known non-keys", HUGE, "number of known"),
        ("known non-keys out of order", "known non-keys", var(2) + u64(2, 1), "order of the known"),
    ]:
        damaged(suite, name, domain.replace(field, value), reason)


def add_cases(suite: Suite) -> None:
    tiny = Filter(suite, Batch(KEYS), "--fpr", "0.25", "--segments", "1")
    ribbon = Snapshot(file := tiny.export())
    bloom = Filter(suite, Batch(KEYS), "--backup", "bloom", "--ignore-case")
    domain = Filter(suite, Batch([b"bad.example"]), "--key-type", "domain",
                    key_type=DOMAIN.key_type)
    add_snapshot_frame(suite, file)
    add_plain_fields(suite, ribbon, Snapshot(bloom.export()))
    add_model_fields(suite, ribbon)
    add_key_type_fields(suite, Snapshot(domain.export()))
    tiny.add([b"n0"])
    tiny.allow([b"k0"])
    add_contents(suite, tiny.export(records=True))
    add_records(suite, tiny)
