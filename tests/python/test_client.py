import grpc
import numpy as np
import pytest

import plbf
from programs import BUILD, ROOT, daemon, run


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
    with pytest.raises(plbf.Error, match="model") as caught:
        client.query("f", ["a"], scores=[0.5])
    assert caught.value.code == grpc.StatusCode.FAILED_PRECONDITION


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


def test_a_failed_build_raises_its_error(client):
    with pytest.raises(plbf.Error, match="minimum size"):
        client.build("f", ["a"], max_bytes=5)


def test_tls_and_tokens(tmp_path):
    cert, key, tokens, token = tmp_path / "cert", tmp_path / "key", tmp_path / "tokens", "t" * 32
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test", "-addext",
        "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert)
    tokens.write_text(f"test admin {token}\n")
    tls = plbf.Tls(cert, cert, key)
    with daemon(tmp_path, "--tls-cert", cert, "--tls-key", key, "--tls-client-ca", cert,
                "--tokens", tokens) as server:
        assert plbf.Client(server, token=token, tls=tls).filters() == []
        with pytest.raises(plbf.Error, match="token is required"):
            plbf.Client(server, token="", tls=tls).filters()
        with pytest.raises(plbf.Error, match=f"{server} is unavailable"):
            plbf.Client(server, token=token).filters()


def test_the_schema_is_that_of_the_proto_files(tmp_path):
    run(ROOT / "scripts/update-python-schema", tmp_path / "now")
    kept = ROOT / "client/python/plbf/services.binpb"
    assert kept.read_bytes() == (tmp_path / "now").read_bytes(), "run scripts/update-python-schema"
