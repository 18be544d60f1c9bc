"""Learned filters of plain keys: the caller's scores, the built-in model, and strays."""

import math
import random
import string

from frames import body_of, f64, split
from oracle import BYTES, IGNORE_CASE, Oracle
from programs import Batch
from snapshot_layout import Kind, Part, Snapshot
from suite import Filter, KeysFile, Query, Suite, numbered, word
from written_model import WrittenModel


def add_score_borders(suite: Suite) -> None:
    """Segments say maybe and no in turn, so a score in the wrong segment gets the wrong answer."""
    # For some of these borders, such as 0.07, the product with 100 is not a whole number.
    lowest = [0.0] + [math.nextafter(i / 100, 1) for i in range(1, 100)]
    scores = [score for i in range(100) for score in (lowest[i], (i + 1) / 100)]
    keys = numbered("b", 200)
    asked = suite.keys_file("borders", keys, scores)
    for name, parity in [("even", 0), ("odd", 1)]:
        listed = [i for i in range(200) if i // 2 % 2 == parity]
        others = [score for i, score in enumerate(scores) if i not in listed] * 20
        # Further keys make the regions worth their bytes.
        batch = Batch([keys[i] for i in listed] + numbered("more", 2000),
                      [scores[i] for i in listed] * 21)
        striped = Filter(suite, batch, "--segments", "100", "--score-tolerance", "0", "--order",
                         "ratio", "--estimate", "plain", "--fpr", "0.01",
                         non_keys=Batch(numbered("n", len(others)), others))
        snapshot = Snapshot(file := striped.export())
        kinds = [snapshot.regions[region].kind for region in snapshot.region_of_segment]
        assert kinds == [Kind.MAYBE if i % 2 == parity else Kind.NO for i in range(100)], kinds
        (answers,) = suite.case(f"scores on the borders of {name} segments", file, striped.oracle,
                                Query(asked, scores=True))
        assert answers == [i in listed for i in range(200)]


def add_callers_scores(suite: Suite, rng: random.Random) -> None:
    def draw(count: int, alpha: float, beta: float) -> list[float]:
        return [round(rng.betavariate(alpha, beta), 3) for _ in range(count)]

    # The first key is listed twice, so the records have its hash twice.
    keys, scores = numbered("s", 500) + [b"s0"], draw(500, 2, 1) + [0.111]
    non_keys, non_key_scores = numbered("t", 400), draw(400, 1, 1.5)
    asked = suite.keys_file("scored", keys + non_keys, scores + non_key_scores)
    sample = Batch(numbered("u", 5000), draw(5000, 1, 3))
    plain = Query(asked, scores=True, false_positives=30)
    options = ("--fpr", "0.15", "--segments", "20", "--regions", "4")

    scored = Filter(suite, Batch(keys, scores), *options, "--backup", "bloom", non_keys=sample)
    snapshot = Snapshot(file := scored.export())
    assert snapshot.scoring == 1 and [each.kind for each in snapshot.regions].count(Kind.BLOOM) > 1
    suite.case("caller's scores with Bloom filters", file, scored.oracle, plain,
               Query(asked, error="INVALID_ARGUMENT"),
               Query(asked, scores=True, model_id="m1", error="FAILED_PRECONDITION"))

    unscored = Filter(suite, Batch(keys), "--fpr", "0.25")
    with_scores, without = suite.case("scores that a filter does not need", unscored.export(),
                                      unscored.oracle, plain, Query(asked))
    assert with_scores == without

    plain = Query(asked, scores=True, model_id="m1", false_positives=30)
    exact = Query(asked, scores=True, model_id="m1", exact=True)
    scored = Filter(suite, Batch(keys, scores), *options, "--model-id", "m1", non_keys=sample)
    snapshot = Snapshot(file := scored.export())
    assert [each.kind for each in snapshot.regions].count(Kind.RIBBON) > 1
    suite.case("caller's scores with a model id", file, scored.oracle, plain,
               Query(asked, scores=True, error="FAILED_PRECONDITION"),
               Query(asked, scores=True, model_id="M1", error="FAILED_PRECONDITION"),
               Query(asked, scores=True, model_id="m\t1", error="INVALID_ARGUMENT"),
               Query(asked, model_id="m1", error="INVALID_ARGUMENT"),
               Query(asked, error="FAILED_PRECONDITION"))

    one_region = Filter(suite, Batch(keys, scores), "--fpr", "0.25", "--regions", "1",
                        "--model-id", "m1", non_keys=sample)
    snapshot = Snapshot(file := one_region.export())
    assert snapshot.scoring == 1 and len(snapshot.regions) == 1
    suite.case("caller's scores with one region", file, one_region.oracle, plain,
               Query(asked, model_id="m1", error="INVALID_ARGUMENT"))

    scored.build(*options, "--model-id", "m2", non_keys=sample)
    scored.add(non_keys[:40], "--model-id", "m2", scores=[1.0] * 40)
    assert scored.roll_back_and_compact() == 40
    assert Part.STRAYS in Snapshot(file := scored.export()).parts
    suite.case("caller's scores with strays", file, scored.oracle, plain)

    # A pending add holds whatever score the query has.
    scored.add(non_keys[40:60], "--model-id", "m1", scores=[0.875] * 20)
    scored.remove(keys[1:20] + non_keys[35:45])
    scored.allow(keys[20:30])
    frames = split(file := scored.export(records=True))
    assert f64(0.875) * 20 in frames["PLBC"] and f64(-1) in frames["PLBR"]
    assert len(body_of(frames["PLBR"])) == 24 * (len(keys) + 40)
    rescored = suite.keys_file("rescored", keys + non_keys, [0.0] * (len(keys) + len(non_keys)))
    suite.case("caller's scores with changes and records", file, scored.oracle, plain, exact,
               Query(asked, model_id="m1", exact=True), Query(asked, exact=True),
               Query(rescored, scores=True, model_id="m1", exact=True),
               Query(rescored, scores=True, model_id="m2"), Query(asked),
               Query(asked, model_id="m\t1", exact=True, error="INVALID_ARGUMENT"))


def add_random_weights(suite: Suite, rng: random.Random, asked: KeysFile) -> None:
    weights = {index: rng.choice([-3, -2, -1, 1, 2, 3])
               for index in range(1 << 16) if rng.random() < 0.25}
    # These are the first and last indices and the largest sizes. Some lengths use them too.
    weights |= {0: 2, 0xFF00: 5, 0xFF03: 31, 0xFF04: -31, 0xFFFE: -7, 0xFFFF: 6}
    answers = [True, False] + [rng.random() < 0.5 for _ in range(60)] + [False, True]
    model = WrittenModel(weights, lowest=-32, answer_of_segment=answers, gap_bits=1, size_bits=1)
    listed = [key for key in asked.batch.keys if model.answer(key)]
    (found,) = suite.case("built-in model with random weights", model.snapshot(len(set(listed))),
                          Oracle(BYTES, listed), Query(asked))
    assert sum(found) == len(listed)


def add_built_in_model(suite: Suite, rng: random.Random) -> None:
    common = bytes(range(0x20, 0x7F)) + b"\x00\x01\t\x7f\x80\xc3\xff"
    alphabets = [common + string.digits.encode() * 6 + b"-./:" * 8,
                 common + string.ascii_uppercase.encode() * 3 + b"\x00_ ~" * 8]

    def draw(alphabet: bytes, count: int) -> list[bytes]:
        return [bytes(rng.choices(alphabet, k=rng.randint(3, 10))) for _ in range(count)]

    def long_keys(letters: str) -> list[bytes]:
        # The last bytes differ in kind, so scoring one byte too many or too few changes the sum.
        return [word(rng, 124, letters) + word(rng, length - 124, "09AZaz.-")
                for length in (127, 128, 129, 130, 254, 255, 256, 300) for _ in range(2)]

    odd = [b"", b"\x00", b"\x00\x00", b"\xff\xfe\x00", "\u043a\u043b\u044e\u0447".encode()]
    keys = draw(alphabets[0], 700) + odd + long_keys("a0A")
    non_keys = draw(alphabets[1], 300) + draw(common, 200) + long_keys("a0A") + [b"a\nb"]
    asked = suite.keys_file("model", keys + non_keys)
    # These keys only make a larger model worth its bytes. They are not queried.
    many = Batch(keys + draw(alphabets[0], 20_000))
    sample = Batch(draw(alphabets[1], 20_000))
    plain = Query(asked, false_positives=30)

    learned = Filter(suite, many, "--fpr", "0.1", non_keys=sample)
    snapshot = Snapshot(file := learned.export())
    assert snapshot.scoring == 2 and len(snapshot.regions) > 2
    suite.case("built-in model", file, learned.oracle, plain)

    coarse = Filter(suite, many, "--fpr", "0.1", "--segments", "16", "--ignore-case",
                    key_type=IGNORE_CASE, non_keys=sample)
    snapshot = Snapshot(file := coarse.export())
    assert snapshot.scoring == 2 and snapshot.field("shift") != b"\x00"
    suite.case("built-in model with a shift and ignore case", file, coarse.oracle, plain)

    learned.build("--fpr", "0.1", non_keys=Batch(draw(common, 20_000)))
    learned.add(non_keys[:30])
    assert learned.roll_back_and_compact() == 30
    learned.add(non_keys[30:40])
    learned.remove(keys[:10] + non_keys[25:35])
    assert Part.STRAYS in Snapshot(file := learned.export()).parts
    suite.case("built-in model with strays and changes", file, learned.oracle, plain)

    add_random_weights(suite, rng, asked)


def add_cases(suite: Suite) -> None:
    add_score_borders(suite)
    add_callers_scores(suite, random.Random(1))
    add_built_in_model(suite, random.Random(2))
