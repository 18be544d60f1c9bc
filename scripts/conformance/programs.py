"""Runs a scratch daemon, and drives it through the command line."""

import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

TIMEOUT_SECONDS = 120

# The command line prints a status's message but not its code, so the message tells the code.
CODE_OF_MESSAGE = {
    "is damaged": "DATA_LOSS",
    "is truncated": "DATA_LOSS",
    "is not an exported filter": "DATA_LOSS",
    "cannot be read": "UNIMPLEMENTED",
    "model_id is": "FAILED_PRECONDITION",
    "has no records": "FAILED_PRECONDITION",
    "model_id must be": "INVALID_ARGUMENT",
    "scores are missing": "INVALID_ARGUMENT",
    "none of the keys is": "INVALID_ARGUMENT",
}


class CommandError(Exception):
    @property
    def code(self) -> str:
        for message, code in CODE_OF_MESSAGE.items():
            if message in str(self):
                return code
        raise self


@dataclass(frozen=True)
class Batch:
    keys: Sequence[bytes]
    scores: Sequence[float] | None = None


class Cli:
    def __init__(self, program: Path, server: str, scratch: Path) -> None:
        self._command = [str(program), "--server", server, "--json"]
        self._scratch = scratch

    def run(self, *arguments: str | bytes) -> Mapping[str, Any]:
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PLBF_")}
        result = subprocess.run([*self._command, *arguments], capture_output=True,
                                timeout=TIMEOUT_SECONDS, env=environment)
        if result.returncode != 0:
            raise CommandError(result.stderr.decode(errors="replace"))
        output: Mapping[str, Any] = json.loads(result.stdout)
        return output

    def send(self, batch: Batch, *arguments: str) -> Mapping[str, Any]:
        """Runs a command that takes `--keys`."""
        form = "lines" if batch.scores is None else "csv"
        return self.run(*arguments, "--keys", self.write("keys", batch), "--format", form)

    def write(self, name: str, batch: Batch) -> str:
        """Writes a scratch file of keys. Keys with scores must need no quotes in a table."""
        assert not any(b"\n" in key for key in batch.keys)
        lines = list(batch.keys)
        if batch.scores is not None:
            rows = zip(batch.keys, batch.scores, strict=True)
            lines = [b"key,score"] + [b"%s,%a" % row for row in rows]
        path = self._scratch / name
        path.write_bytes(b"".join(line + b"\n" for line in lines))
        return str(path)

    def export(self, name: str, *, records: bool = False) -> bytes:
        path = self._scratch / "export"
        self.run("export", name, "--output", str(path), *(["--with-records"] if records else []))
        return path.read_bytes()

    def query(self, file: Path, batch: Batch, *options: str) -> tuple[list[bool], int]:
        """Returns the answers of `plbf query --file`, and the number of malformed keys."""
        command = ["query", "--file", str(file), *options]
        # A key with a line feed cannot be a line of a file, so it is passed as an argument.
        arguments = [key for key in batch.keys if b"\n" in key]
        lines = Batch([key for key in batch.keys if b"\n" not in key], batch.scores)
        results = [self.send(lines, *command)]
        if arguments:
            results.append(self.run(*command, "--", *arguments))
        answers = [iter(result["answers"]) for result in results]
        assert sum(result["queried"] for result in results) == len(batch.keys)
        return ([next(answers[b"\n" in key])["maybe"] for key in batch.keys],
                sum(result.get("malformed_keys", 0) for result in results))


@contextmanager
def scratch_daemon(programs: Path) -> Iterator[Cli]:
    """Starts a daemon on a free loopback port. It compacts only when it is told to."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        log = scratch / "plbfd.log"
        with log.open("wb") as output:
            daemon = subprocess.Popen(
                [str(programs / "plbfd"), "--data-dir", str(scratch / "data"),
                 "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0",
                 "--compact-after-seconds", "3600", "--build-priority", "normal"], stderr=output)
        try:
            deadline = time.monotonic() + TIMEOUT_SECONDS
            while not (address := re.search(r"listening on ([^,]*),", log.read_text())):
                if daemon.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"plbfd did not start:\n{log.read_text()}")
                time.sleep(0.05)
            yield Cli(programs / "plbf", address[1], scratch)
        finally:
            daemon.terminate()
            daemon.wait()
