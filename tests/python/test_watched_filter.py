import gc
import threading

import grpc
import numpy as np
import pytest

import plbf
from programs import daemon, wait_for

pytestmark = pytest.mark.usefixtures("native")


def error_of(call):
    try:
        call()
    except plbf.Error as error:
        return error.code


def test_a_copy_follows_writes_the_allowlist_builds_and_drops(client, server):
    client.build("f", ["bad.example"], fpr=1e-9, key_type="domain")
    with plbf.WatchedFilter(server, "f") as watched:
        assert "www.bad.example" in watched and "new.example" not in watched
        watched.wait_for(client.add("f", ["new.example"]))
        allowed = client.add_to_allowlist("f", ["www.bad.example"])
        watched.wait_for(allowed)
        names = ["bad.example", "www.bad.example", "a.new.example"]
        assert watched.query(names, min_position=allowed).tolist() == [True, False, True]
        assert watched.matches(names) == [b"bad.example", None, b"new.example"]

        # This snapshot comes in several chunks.
        many = [f"{i}.example" for i in range(300_000)]
        watched.wait_for(client.build("f", many, fpr=1e-9).position)
        assert watched.query(many).all() and "bad.example" not in watched
        assert "7.example:443" in watched
        assert error_of(lambda: "a b" in watched) == grpc.StatusCode.INVALID_ARGUMENT
        with pytest.warns(UserWarning, match="malformed"):
            assert watched.query(["a b.7.example", "x"], exact=True).tolist() == [True, False]

        client.drop("f")
        wait_for(lambda: error_of(lambda: "a" in watched), grpc.StatusCode.NOT_FOUND.__eq__)
        client.build("f", ["again"])
        wait_for(lambda: error_of(lambda: "a" in watched), lambda code: code is None)
        assert "again" in watched
        with pytest.raises(plbf.Error, match="not reached"):
            watched.wait_for(allowed, timeout=0)
    with pytest.raises(ValueError, match="closed"):
        "again" in watched


def test_a_copy_answers_during_an_outage_and_then_resumes(tmp_path):
    with daemon(tmp_path) as address, plbf.Client(address) as client:
        client.build("f", ["a"], fpr=1e-9)
        watched = plbf.WatchedFilter(address, "f", max_staleness=None)
        strict = plbf.WatchedFilter(address, "f", max_staleness=2)
    with watched, strict:
        wait_for(lambda: error_of(lambda: "a" in strict), lambda code: code is not None)
        assert wait_for(lambda: watched.error, bool).code == grpc.StatusCode.UNAVAILABLE
        assert "a" in watched and strict.staleness > 2
        assert not watched.contains("b", exact=True)
        assert error_of(lambda: watched.contains("a", exact=True)) == grpc.StatusCode.UNAVAILABLE

        with daemon(tmp_path, listen=address), plbf.Client(address) as client:
            watched.wait_for(client.add("f", ["b"]), timeout=120)
            assert "b" in watched
            wait_for(lambda: watched.error, lambda error: error is None)


def test_hits_are_confirmed_and_only_the_sample_is_measured(client, server):
    random = np.random.default_rng(1)
    keys, others = [f"key {i}" for i in range(20_000)], [f"other {i}" for i in range(20_000)]
    key_scores, scores = random.beta(5, 2, len(keys)), random.random(len(others))
    client.build("f", keys, scores=key_scores, non_key_scores=random.beta(2, 5, 50_000),
                 model_id="m", replan="off")
    with plbf.WatchedFilter(server, "f") as plain:
        rate = plain.query(others, scores=scores, model_id="m").mean()
        assert rate > 0.1
        assert plain.query(keys, scores=key_scores, model_id="m", exact=True).all()
        assert plain.contains(keys[0], score=key_scores[0], model_id="m", exact=True)
        assert plain.query(keys, scores=np.zeros(len(keys)), model_id="m", exact=True).all()
        assert plain.query(keys, scores=np.zeros(len(keys)), model_id="next").all()
        assert keys[0] in plain and others[0] not in plain

    def ask_and_measure():
        assert not sampled.query(others, scores=scores, model_id="m", exact=True).any()
        return client.info("f")

    with plbf.WatchedFilter(server, "f", sampled_keys_per_second=2000) as sampled:
        info = wait_for(ask_and_measure, lambda info: info.measured_non_keys > 1500)
    assert info.measured_fpr == pytest.approx(rate, abs=0.07)  # Over five standard deviations.


def test_a_watch_that_cannot_start_says_why(server):
    with pytest.raises(plbf.Error, match="no filter 'f'"):
        plbf.WatchedFilter(server, "f")
    with pytest.raises(plbf.Error, match="unavailable"):
        plbf.WatchedFilter("unix:/nowhere/a,unix:/nowhere/b", "f")
    with pytest.raises(ValueError, match="max_staleness"):
        plbf.WatchedFilter(server, "f", max_staleness=1)


def test_a_filter_that_is_freed_ends_its_threads(client, server):
    client.build("freed", ["a"])
    plbf.WatchedFilter(server, "freed", sampled_keys_per_second=1)
    gc.collect()
    wait_for(lambda: [thread.name for thread in threading.enumerate()],
             lambda names: "plbf freed" not in names)
