import json
import sys
import warnings

import numpy as np
import pytest

import plbf
from programs import BUILD, ROOT, run

CONFORMANCE = ROOT / "tests/data/conformance"
CASES = json.loads((CONFORMANCE / "cases.json").read_text())["cases"]


@pytest.fixture
def exported(native, client, server, tmp_path):
    client.build("f", ["a", "", "caf\u00e9", b"\xff\0"], fpr=1e-9)
    run(BUILD / "bin/plbf", "export", "f", "--output", tmp_path / "f.plbf", PLBF_SERVER=server)
    with plbf.LocalFilter(tmp_path / "f.plbf") as opened:
        yield opened


def check_query(local, query):
    file = json.loads((CONFORMANCE / query["keys_file"]).read_text())
    keys = [key.encode("latin-1") for key in file["keys"]]
    scores = file["scores"] if query.get("scores") else None
    options = {name: query[name] for name in ("model_id", "exact") if name in query}
    if "error" in query:
        with pytest.raises(plbf.Error) as failure:
            local.query(keys, scores=scores, **options)
        assert failure.value.code.name == query["error"]
        return
    expected = [answer == "1" for answer in query["answers"]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert local.query(keys, scores=scores, **options).tolist() == expected
        assert [warning.filename for warning in caught] == [__file__] * bool(query["malformed"])

    def alone(i):
        try:
            if scores or options:
                return local.contains(keys[i], score=scores and scores[i], **options)
            return keys[i] in local
        except plbf.Error as error:
            return error.code.name

    assert list(map(alone, range(len(keys)))) == [
        "INVALID_ARGUMENT" if i in query["malformed"] else maybe
        for i, maybe in enumerate(expected)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_files_give_the_answers_and_errors_that_all_readers_share(native, case):
    if "open_error" in case:
        with pytest.raises(plbf.Error) as failure:
            plbf.LocalFilter(CONFORMANCE / case["file"])
        assert failure.value.code.name == case["open_error"]
        return
    with plbf.LocalFilter(CONFORMANCE / case["file"]) as local:
        for query in case["queries"]:
            check_query(local, query)


def test_keys_are_the_same_in_any_container(exported):
    asked = ["a", "", "caf\u00e9", "other"]
    for form in (asked, iter(asked), np.array(asked), np.char.encode(asked, "utf-8"),
                 [bytearray(key.encode()) for key in asked]):
        assert exported.query(form).tolist() == [True, True, True, False]
    assert exported.query(np.frombuffer(b"\xff\0\xfe\0", "V2")).tolist() == [True, False]
    assert exported.query(asked * 1000).sum() == 3000
    assert exported.query([]).shape == (0,)
    assert "caf\u00e9" in exported and b"\xff\0" in exported and "other" not in exported


def test_bad_input_is_named(exported, tmp_path):
    for keys, scores, cause in [("abc", None, "one string"),
                                (["a", 7], None, "key 1 is of type int"),
                                (["b" * 70_000], None, "key 0 has 70000 bytes"),
                                (["a", "b"], [0.5], "2 keys and 1 scores"),
                                (["a"], [2], "score 0 is 2"), (["\ud800"], None, "surrogates")]:
        with pytest.raises((TypeError, ValueError), match=cause):
            exported.query(keys, scores=scores)
    with pytest.raises(TypeError, match="NoneType"):
        None in exported
    with pytest.raises(FileNotFoundError):
        plbf.LocalFilter(tmp_path / "missing")
    exported.close()
    with pytest.raises(ValueError, match="closed"):
        "a" in exported


def test_a_missing_native_package_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "plbf_native", None)
    for create in (lambda: plbf.LocalFilter("f.plbf"), lambda: plbf.WatchedFilter(None, "f")):
        with pytest.raises(ImportError, match="pip install ./client/python-native"):
            create()
