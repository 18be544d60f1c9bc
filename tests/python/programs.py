import contextlib
import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PLBF_BUILD_DIR", ROOT / "build"))


def require_program(name):
    """Returns its path, or skips the test."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or pytest.skip(f"{name} is not installed")


def require_path(path):
    """Returns it, or skips the test."""
    return path if path.exists() else pytest.skip(f"{path} is not installed")


def run(*command, **environment):
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True,
                          text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wait_for(read, condition):
    """Returns the first value that meets the condition. The limit only ends a broken test."""
    limit = time.monotonic() + 120
    while not condition(value := read()):
        assert time.monotonic() < limit, value
        time.sleep(0.01)
    return value


class Address(str):
    """Its `pid` is that of the process that listens there."""


@contextlib.contextmanager
def logging_process(command, log, ready, **environment):
    """Yields the first group of `ready` as an Address, once the program's log has it."""
    with log.open("w") as file, subprocess.Popen(
            command, stderr=file, env={**os.environ, **environment}) as process:
        try:
            while not (found := re.search(ready, log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.01)
            address = Address(found[1])
            address.pid = process.pid
            yield address
        finally:
            process.kill()


def daemon(folder, *flags, listen="127.0.0.1:0"):
    """Yields its address."""
    folder.mkdir(exist_ok=True)
    return logging_process(
        [BUILD / "bin/plbfd", "--data-dir", folder / "data", "--listen", listen,
         "--metrics-listen", "127.0.0.1:0", *flags], folder / "log", r"listening on (\S+),")
