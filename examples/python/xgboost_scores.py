"""Trains XGBoost to tell keys from non-keys, and builds a filter from its scores.

Usage: xgboost_scores.py KEYS NON_KEYS, two files with a key on each line.
"""

import sys
import zlib
from pathlib import Path

import numpy as np
import xgboost
from numpy.typing import NDArray

import plbf

BUCKETS = 128


def features(keys: list[str]) -> NDArray[np.float32]:
    """Counts of each key's pairs of characters, hashed into a few buckets."""
    counts = np.zeros((len(keys), BUCKETS), dtype=np.float32)
    for row, key in zip(counts, keys):
        text = f"^{key}$".encode()
        for i in range(len(text) - 1):
            row[zlib.crc32(text[i:i + 2]) % BUCKETS] += 1
    return counts


def train(keys: list[str], non_keys: list[str]) -> xgboost.Booster:
    labels = [1] * len(keys) + [0] * len(non_keys)
    data = xgboost.DMatrix(features(keys + non_keys), label=labels)
    return xgboost.train({"objective": "binary:logistic", "tree_method": "hist"}, data, 40)


def main(keys_file: str, non_keys_file: str) -> None:
    keys = Path(keys_file).read_text(encoding="utf-8").splitlines()
    non_keys = sorted(set(Path(non_keys_file).read_text(encoding="utf-8").splitlines()) - set(keys))
    # The filter must be planned on non-keys that the model has not seen, or its rate will not hold.
    np.random.default_rng(0).shuffle(non_keys)
    for_model, for_filter, unseen = non_keys[0::3], non_keys[1::3], non_keys[2::3]
    model = train(keys, for_model)
    model_bytes = model.save_raw("ubj")
    # With this, scores from another model are an error, and never a wrong "no".
    model_id = f"xgboost-{zlib.crc32(model_bytes):08x}"

    def score(batch: list[str]) -> NDArray[np.float32]:
        return np.asarray(model.inplace_predict(features(batch)))

    with plbf.Client() as client:
        info = client.build("xgboost-example", keys, scores=score(keys),
                            non_key_scores=score(for_filter), fpr=0.01, model_id=model_id)
        found = client.query(info.name, keys, scores=score(keys), model_id=model_id)
        passed = client.query(info.name, unseen, scores=score(unseen), model_id=model_id)
    print(f"filter: {info.bits_per_key:.2f} bits per key, and {len(model_bytes)} bytes of model")
    print(f"false negatives: {np.count_nonzero(~found)}")
    print(f"measured FPR: {passed.mean():.4f}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
