"""Usage: clang-tidy.py CLANG_TIDY BUILD_FOLDER SOURCE...

Runs clang-tidy on each source file, unless the same input has passed before. The input is the
file, every header that it includes, its compile command, .clang-tidy, this script and clang-tidy's
version. Run it from the repository's root.
"""

import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "plbf/clang-tidy")
KEEP_SECONDS = 30 * 24 * 3600


@functools.cache
def digest_at(path: str, modified: int) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def digest_of(path: str) -> str:
    return digest_at(path, os.stat(path).st_mtime_ns)


def list_inputs(entry: dict[str, str]) -> list[str]:
    """Returns the source file and its headers, or nothing if it does not preprocess."""
    command = shlex.split(entry["command"])
    output = command.index("-o")
    del command[output:output + 2]
    rule = subprocess.run([*command, "-M"], cwd=entry["directory"], capture_output=True, text=True)
    return shlex.split(rule.stdout.replace("\\\n", " "))[1:] if rule.returncode == 0 else []


def cache_entry(settings: str, command: str, inputs: list[str]) -> Path:
    lines = [settings, command, *(f"{file} {digest_of(file)}" for file in inputs)]
    # Without the checkout's path, the entry serves every checkout.
    return CACHE / hashlib.sha256(repr(lines).replace(os.getcwd(), "").encode()).hexdigest()


def check(tidy: list[str], settings: str, entry: dict[str, str]) -> bool:
    inputs = list_inputs(entry)
    passed = cache_entry(settings, entry["command"], inputs)
    if not passed.exists():
        result = subprocess.run([*tidy, entry["file"]], capture_output=True, text=True)
        if result.returncode != 0:
            print(result.stdout or result.stderr, end="", flush=True)
            return False
    # If a file was edited meanwhile, clang-tidy may have checked other contents.
    if inputs and passed == cache_entry(settings, entry["command"], inputs):
        passed.touch()
    return True


def main(program: str, build_folder: str, *sources: str) -> int:
    database = json.loads(Path(build_folder, "compile_commands.json").read_text())
    entries = {os.path.realpath(entry["file"]): entry for entry in database}
    if unbuilt := [source for source in sources if os.path.realpath(source) not in entries]:
        print(f"No target in {build_folder} compiles: {', '.join(unbuilt)}")
        return 1

    CACHE.mkdir(parents=True, exist_ok=True)
    for old in CACHE.iterdir():
        if old.stat().st_mtime < time.time() - KEEP_SECONDS:
            old.unlink(missing_ok=True)

    version = subprocess.check_output([program, "--version"], text=True).splitlines()[0]
    check_entry = functools.partial(check, [program, "-p", build_folder, "--quiet"],
                                    version + digest_of(".clang-tidy") + digest_of(__file__))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(check_entry, (entries[os.path.realpath(s)] for s in sources)))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
