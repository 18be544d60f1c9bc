"""Collects the cases, checks each against the C++ reader and the oracle, and writes the folder."""

import itertools
import json
import random
import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from frames import without_times
from oracle import BYTES, KeyType, Oracle
from programs import Batch, Cli, CommandError


def word(rng: random.Random, length: int, letters: str = string.ascii_lowercase) -> bytes:
    return "".join(rng.choices(letters, k=length)).encode()


def numbered(prefix: str, count: int) -> list[bytes]:
    return [f"{prefix}{i}".encode() for i in range(count)]


@dataclass(frozen=True)
class KeysFile:
    name: str
    batch: Batch


@dataclass(frozen=True)
class Query:
    keys: KeysFile
    scores: bool = False
    model_id: str = ""
    exact: bool = False
    error: str = ""
    # The least number of false positives. They show that a reader's arithmetic is the same.
    false_positives: int = 0


class Suite:
    def __init__(self, cli: Cli, folder: Path) -> None:
        self.cli = cli
        self.filter_numbers = itertools.count()
        self._folder = folder
        self._cases: list[Mapping[str, object]] = []
        self._files: dict[str, bytes] = {}

    def keys_file(self, name: str, keys: Sequence[bytes],
                  scores: Sequence[float] | None = None) -> KeysFile:
        content: dict[str, object] = {"keys": [key.decode("latin-1") for key in keys]}
        if scores is not None:
            content["scores"] = scores
        name = f"{name}.keys.json"
        self._store(name, json.dumps(content, separators=(",", ":")).encode() + b"\n")
        return KeysFile(name, Batch(keys, scores))

    def case(self, name: str, file: bytes, oracle: Oracle, *queries: Query) -> list[list[bool]]:
        """Adds a file that opens, and returns the answers to the queries that succeed."""
        path = self._store_export(name, file)
        entries = []
        all_answers = []
        for query in queries:
            options = {"scores": query.scores, "model_id": query.model_id, "exact": query.exact}
            entry: dict[str, object] = {"keys_file": query.keys.name}
            entry.update((option, value) for option, value in options.items() if value)
            try:
                answers, malformed = self._ask(path, query)
            except CommandError as error:
                # Only an error of opening names the file.
                assert error.code == query.error and path.name not in str(error), (name, error)
                entry["error"] = error.code
            else:
                assert not query.error, f"{name}: the query did not fail"
                found = oracle.check(query.keys.batch.keys, answers, malformed, exact=query.exact)
                assert found >= query.false_positives, f"{name}: only {found} false positives"
                entry["answers"] = "".join("01"[answer] for answer in answers)
                entry["malformed"] = [index for index, key in enumerate(query.keys.batch.keys)
                                      if key in oracle.key_type.malformed]
                all_answers.append(answers)
            entries.append(entry)
        self._cases.append({"name": name, "file": path.name, "queries": entries})
        return all_answers

    def refused(self, name: str, file: bytes, code: str, reason: str) -> None:
        """Adds a file that does not open. The C++ reader's message must contain `reason`."""
        path = self._store_export(name, file)
        try:
            self.cli.query(path, Batch([]))
        except CommandError as error:
            prefix, _, message = str(error).partition(f"{path.name}: ")
            assert error.code == code and reason in message, (name, prefix, message)
        else:
            raise AssertionError(f"{name}: the file opens")
        self._cases.append({"name": name, "file": path.name, "open_error": code})

    def finish(self) -> str:
        """Writes the list of cases, deletes the files of earlier runs, and returns a summary."""
        lines = ",\n".join(json.dumps(case) for case in self._cases)
        self._store("cases.json", f'{{"cases": [\n{lines}\n]}}\n'.encode())
        for path in [*self._folder.glob("*.plbf"), *self._folder.glob("*.keys.json")]:
            if path.name not in self._files:
                path.unlink()
        return f"{len(self._cases)} cases in {sum(map(len, self._files.values())):,} bytes"

    def _ask(self, path: Path, query: Query) -> tuple[list[bool], int]:
        batch = query.keys.batch if query.scores else Batch(query.keys.batch.keys)
        options = ["--model-id", query.model_id] if query.model_id else []
        return self.cli.query(path, batch, *options, *(["--exact"] if query.exact else []))

    def _store_export(self, name: str, file: bytes) -> Path:
        words = re.findall(r"[a-z0-9]+", name.lower().replace("'", ""))
        return self._store("-".join(words) + ".plbf", file)

    def _store(self, name: str, content: bytes) -> Path:
        assert name not in self._files, name
        self._files[name] = content
        path = self._folder / name
        path.write_bytes(content)
        return path


class Filter:
    """A filter on the daemon, together with the oracle that follows its changes."""

    def __init__(self, suite: Suite, keys: Batch, *options: str, key_type: KeyType = BYTES,
                 non_keys: Batch | None = None) -> None:
        self._cli = suite.cli
        self._keys = keys
        self.name = f"filter-{next(suite.filter_numbers)}"
        self.oracle = Oracle(key_type, keys.keys)
        self.build(*options, non_keys=non_keys)

    def build(self, *options: str, non_keys: Batch | None = None) -> None:
        """Builds a new version from the first version's keys."""
        if non_keys is not None:
            options += ("--non-keys", self._cli.write("non-keys", non_keys))
        self._cli.send(self._keys, "build", self.name, *options)

    def add(self, keys: Sequence[bytes], *options: str,
            scores: Sequence[float] | None = None) -> None:
        self._cli.send(Batch(keys, scores), "add", self.name, *options)
        self.oracle.add(keys)

    def remove(self, keys: Sequence[bytes]) -> None:
        self._cli.send(Batch(keys), "remove", self.name)
        self.oracle.remove(keys)

    def allow(self, keys: Sequence[bytes]) -> None:
        self._cli.send(Batch(keys), "allowlist", "add", self.name, "--entries", "all")
        self.oracle.allow(keys)

    def roll_back_and_compact(self) -> int:
        """Turns the adds that the newer version scored into strays, and returns their number."""
        self._cli.run("rollback", self.name)
        return int(self._cli.run("compact", self.name)["stray_key_count"])

    def export(self, *, records: bool = False) -> bytes:
        file = self._cli.export(self.name)
        return without_times(self._cli.export(self.name, records=True), file) if records else file
