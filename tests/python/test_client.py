from datetime import timedelta

import grpc
import numpy as np
import pytest

import plbf
from programs import BUILD, ROOT, run, wait_for


def test_keys_are_the_same_in_any_container_and_for_the_cli(client, server):
    keys = ["a", "", "caf\u00e9", "x" * 65_536]
    client.build("f", iter([*keys, b"\xff\0"]), fpr=1e-9)
    asked = [*keys, "other"]
    for form in (asked, np.array(asked), np.array(asked, object), np.char.encode(asked, "utf-8")):
        assert client.query("f", form).tolist() == [True] * 4 + [False]
    assert client.query("f", np.frombuffer(b"\xff\0\xfe\0", "V2")).tolist() == [True, False]
    assert client.query("f", []).shape == (0,)
    assert run(BUILD / "bin/plbf", "query", "f", "caf\u00e9", PLBF_SERVER=server)[:5] == "maybe"


def test_a_scored_filter_of_many_batches_finds_every_key_and_keeps_its_rate(client):
    random = np.random.default_rng(1)
    keys = [f"{i:>{i % 90}}" for i in range(200_000)]
    scores = random.beta(5, 2, len(keys)).astype(np.float32)
    build = client.start_build("f", keys, scores=scores, non_key_scores=random.beta(2, 5, 100_000),
                               fpr=0.01, model_id="m")
    seen = []
    info = client.wait(build.id, seen.append)
    assert (seen[-1].state, info.scoring, info.key_count) == ("succeeded", "caller", len(keys))
    assert info.bits_per_key < 6 and len(info.regions) > 1
    assert client.filters() == [info]
    assert client.query("f", keys, scores=scores, model_id="m").all()
    others = [f"other {i}" for i in range(100_000)]
    passed = client.query("f", others, scores=random.beta(2, 5, len(others)), model_id="m")
    assert 0.007 < passed.mean() < 0.012
    assert client.query("f", [keys[0], "a"], scores=[0, 1]).tolist() == [True, False]
    with pytest.raises(plbf.Error, match="other scores") as caught:
        client.build("f", keys[:9], scores=scores[:9] / 2, non_key_scores=[0], model_id="m")
    assert caught.value.code == grpc.StatusCode.FAILED_PRECONDITION


def test_the_rate_is_measured_and_corrected_unless_replanning_is_off(client):
    random = np.random.default_rng(2)
    keys, others = [f"key {i}" for i in range(20_000)], [f"other {i}" for i in range(10_000)]
    for replan in ("off", "auto"):
        built = client.build(replan, keys, scores=random.beta(5, 2, len(keys)), replan=replan,
                             non_key_scores=random.beta(2, 5, 50_000))
        assert (built.replan, built.target_fpr, built.measured_fpr) == (replan, 0.01, None)
        assert built.worst_fpr == 1
        passed = client.query(replan, others, scores=random.random(len(others))).mean()
        assert passed > 0.1
        measured = wait_for(lambda: client.info(replan), lambda info: info.measured_fpr)
        if replan == "off":
            assert measured.measured_fpr == pytest.approx(passed, rel=0.02)
    wait_for(lambda: client.info("auto"), lambda info: info.replan_count == 1)
    assert client.query("auto", others, scores=random.random(len(others))).mean() < 0.014
    assert client.info("off").replan_count == 0
    assert client.build("f", keys[:9], non_keys=others, learn_from_traffic=True).learn_from_traffic
    with pytest.raises(ValueError, match="replan is False"):
        client.build("f", keys, replan=False)
    with pytest.raises(plbf.Error, match="name"):
        client.build("no name", keys, replan="off")


def test_a_build_that_has_lost_its_keys_is_refused_or_warned_of(client):
    assert client.build("feed", list("abcdefgh"), min_keys_percent=25).min_keys_percent == 25
    with pytest.raises(plbf.Error, match="is 1 and the minimum is 25%"):
        client.build("feed", ["a"])
    with pytest.warns(UserWarning, match="most keys are gone"):
        assert client.build("feed", ["a", "b"]).last_full_version == 1
    accepted = client.build("feed", ["a"], min_keys=1, accept_shrink=True)
    assert (accepted.min_keys, accepted.min_keys_percent, accepted.shrink_warning) == (1, 0, "")


def test_adds_and_removes_are_seen_at_once(client):
    client.build("f", ["a"], non_keys=["z"], fpr=1e-9, ignore_case=True)
    added = client.add("f", np.array(["B", "c"]))
    assert client.remove("f", ["a"]).offset > added.offset
    assert client.query("f", ["a", "b", "c"]).tolist() == [False, True, True]
    assert client.info("f").pending_changes == 3
    client.drop("f")
    with pytest.raises(plbf.Error, match="no filter 'f'"):
        client.query("f", [])


@pytest.mark.parametrize("keys, scores, cause", [
    ("abc", None, "one string"),
    (["a"] * 70_000 + [7], None, "key 70000 is of type int"),
    (np.array([["a"]]), None, "one dimension"),
    (["a", "b" * 70_000], None, "key 1 has 70000 bytes"),
    (["a", "b"], [0.5], "more keys"),
    (["a"], [0.5, 0.5], "1 keys and 2 scores"),
    (["a"], [float("nan")], "score 0 is nan"),
    (["a"], [[0.4, 0.6]], "shape"),
])
def test_bad_input_is_named_and_changes_nothing(client, keys, scores, cause):
    before = client.build("f", ["x"])
    for call in (client.build, client.add):
        with pytest.raises((TypeError, ValueError), match=cause):
            call("f", keys, scores=scores)
    assert client.info("f") == before


def test_exact_queries_and_the_allowlist_agree_with_a_set(client):
    everything = [f"key {i}" for i in range(30_000)]
    keys, allowed = set(everything[:20_000]), set(everything[5_000:25_000])
    client.build("f", keys, fpr=0.3)
    assert client.query("f", everything).sum() > 22_000
    assert client.query("f", everything, exact=True).tolist() == [k in keys for k in everything]

    position = client.add_to_allowlist("f", allowed)
    assert (client.info("f").position, client.info("f").allowlist_size) == (position, len(allowed))
    assert client.allowlist("f") == sorted(key.encode() for key in allowed)
    assert not client.query("f", allowed).any()
    client.remove_from_allowlist("f", everything[10_000:])
    assert client.query("f", everything, exact=True).tolist() == [
        i < 5_000 or 10_000 <= i < 20_000 for i in range(len(everything))]


def test_a_key_type_matches_by_meaning_and_names_the_entry(client):
    assert client.build("f", ["bad.example"], fpr=1e-9, key_type="domain").key_type == "domain"
    assert client.build("f", ["b\u00fccher.example"], fpr=1e-9).key_type == "domain"
    assert client.build("plain", ["a"]).key_type == "bytes"
    queries = ["WWW.B\u00dcCHER.example.", "good.example"]
    assert client.query("f", queries).tolist() == [True, False]
    assert client.matches("f", queries) == [b"xn--bcher-kva.example", None]

    with pytest.warns(UserWarning, match="key type of 'f'"):
        assert client.query("f", [queries[0], *["not a name"] * 150_000]).sum() == 1
    with pytest.raises(plbf.Error, match="none of the keys is a domain name"):
        client.query("f", ["a b", "c d"])
    with pytest.raises(plbf.Error, match=r"keys\[1\] is 'a/b', which is not a domain name"):
        client.add("f", ["a", "a/b"])
    with pytest.raises(ValueError, match="key_type is 'email'"):
        client.build("g", [], key_type="email")


def test_a_failed_build_raises_its_error(client):
    with pytest.raises(plbf.Error, match="minimum size"):
        client.build("f", ["a"], max_bytes=5)


def test_the_schema_is_that_of_the_proto_files(tmp_path):
    run(ROOT / "scripts/update-python-schema", tmp_path / "now")
    kept = ROOT / "client/python/plbf/services.binpb"
    assert kept.read_bytes() == (tmp_path / "now").read_bytes(), "run scripts/update-python-schema"


def test_sources_expiry_and_reasons(client):
    built = client.build("f", sources={"a": ["a.example"], "b": ["a.example", "b.example"]},
                         key_type="domain", fpr=1e-9)
    assert [(source.name, source.key_count) for source in built.sources] == [("a", 1), ("b", 2)]
    client.add("f", ["ban.example", "b.example"], ttl=timedelta(hours=1), note="why")
    client.remove("f", ["a.example"])
    with pytest.warns(UserWarning, match="brought back 1 removed key"):
        built = client.build("f", sources={"a": ["a.example", "c.example"]})
    assert (built.source_changes, built.restored_keys) == ((plbf.SourceChange("a", 2, 0),), 1)
    assert built.target_fpr == 1e-9

    with pytest.warns(UserWarning, match="source 'b' still has") as caught:
        client.remove("f", ["b.example"], source="added")
    assert caught[0].filename == __file__
    client.add_to_allowlist("f", ["ok.b.example"])
    ban, allowed, absent = client.explain("f", ["www.ban.example", "ok.b.example", "x.example"])
    assert (ban.match, ban.sources, ban.note) == (b"ban.example", ("added",), "why")
    assert ban.expire_time - ban.add_time == timedelta(hours=1)
    assert (allowed.sources, allowed.allowed_by) == (("b",), b"ok.b.example")
    assert [bool(ban), bool(allowed), bool(absent)] == [True, False, False]

    assert client.build("f", if_absent=True).unchanged
    assert len(client.build("f", drop_sources=["a", "added"]).sources) == 1
    with pytest.raises(TypeError, match="keys is None"):
        client.build("f")
