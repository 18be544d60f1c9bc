import re
import sys
from pathlib import Path

import pytest

from programs import BUILD, ROOT, require_path, require_program, run


def test_xgboost_scores_make_a_small_filter_that_keeps_its_rate(server, tmp_path):
    pytest.importorskip("xgboost")
    for name, step in (("american-english-insane", 30), ("ngerman", 5)):
        words = require_path(Path("/usr/share/dict", name)).read_text("utf-8").splitlines()
        (tmp_path / name).write_text("\n".join(words[::step]), encoding="utf-8")
    printed = run(sys.executable, ROOT / "examples/python/xgboost_scores.py",
                  tmp_path / "american-english-insane", tmp_path / "ngerman", PLBF_SERVER=server,
                  OMP_NUM_THREADS="1")
    bits, false_negatives, fpr = map(float, re.findall(r": ([0-9.]+)", printed))
    assert bits < 5 and false_negatives == 0 and fpr < 0.014


def test_the_stock_client_of_node_works(server):
    printed = run(require_program("node"), ROOT / "examples/node/blocklist.js", server,
                  NODE_PATH=require_path(BUILD / "node/node_modules"))
    assert printed == "bad.example: maybe\nnew.example: maybe\ngood.example: no\n"


def test_the_cpp_example_works(server):
    assert run(BUILD / "bin/blocklist", server) == "bad.example: maybe\ngood.example: no\n"
