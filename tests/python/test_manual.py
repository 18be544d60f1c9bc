"""Runs the commands of the README and the tutorial, and checks the links of all pages.

The `sh` blocks of a page run in one shell. Its `bash` blocks change the system, and are not run. A
`text` block is the output of the block before it, in which "..." stands for any text.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from programs import BUILD, ROOT, require_path, require_program

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("tests/data/*/README.md")])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SEPARATOR = "== end of block =="

# A re-plan depends on which queries were sampled, so these figures may be off by these factors.
TOLERANCE = {"size": 1.1, "maybe": 3}
FIGURE = re.compile(r"^(size +|maybe +)([\d.]+).*", re.MULTILINE)

# A new network namespace has loopback turned off.
START_LOOPBACK_AND_RUN = """
import fcntl, os, socket, struct, sys
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
os.execvp(sys.argv[1], sys.argv[1:])
"""


def isolated(*command):
    """The pages use the default ports, so they get a network of their own. All that they start in
    the background ends with them."""
    return [require_program("unshare"), "--map-root-user", "--net", "--pid", "--kill-child",
            sys.executable, "-c", START_LOOPBACK_AND_RUN, *command]


@pytest.fixture
def clone(tmp_path):
    """A copy of what the pages use. Building and installing are already done."""
    if subprocess.run(isolated("true"), capture_output=True).returncode != 0:
        pytest.skip("this user cannot make a network namespace")
    top = tmp_path / "clone"
    for folder in ("client/python", "examples"):
        shutil.copytree(ROOT / folder, top / folder, ignore=shutil.ignore_patterns("node_modules"))
    for folder in ("build", "scripts"):
        (top / folder).mkdir()
    (top / "build/bin").symlink_to(BUILD / "bin")
    for script in ("build", "demo", "install-packages", "test"):
        assert os.access(ROOT / "scripts" / script, os.X_OK)
        (top / "scripts" / script).symlink_to(require_program("true"))
    return top


def steps_of(page):
    """Returns pairs of commands and their output, which is None if the page does not show it."""
    steps = []
    for language, text in BLOCK.findall(page.read_text()):
        if language == "sh":
            steps.append((text, None))
        elif language == "text":
            steps[-1] = (steps[-1][0], text)
    return steps


def matches(shown, printed):
    figures = [(TOLERANCE[name.strip()], float(value)) for name, value in FIGURE.findall(shown)]
    pattern = "".join(
        ".*?" if part.startswith("...") else re.escape(part).replace("FIGURE", r"([\d.]+)[^\n]*")
        for part in re.split(r"(\.\.\.\n?)", FIGURE.sub(r"\1FIGURE", shown)))
    found = re.fullmatch(pattern, printed, re.DOTALL)
    return found and all(value / factor <= float(got) <= value * factor
                         for (factor, value), got in zip(figures, found.groups()))


def run_page(page, clone):
    steps = steps_of(ROOT / page)
    script = "".join(f"{commands}echo '{SEPARATOR}'\n" for commands, _ in steps)
    done = subprocess.run(
        isolated(require_program("bash"), "-e", "-c", script), cwd=clone, text=True, timeout=600,
        env={"PATH": os.environ["PATH"], "HOME": str(clone.parent), "LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == 0, done.stdout
    assert any(shown for _, shown in steps)
    for (commands, shown), printed in zip(steps, done.stdout.split(SEPARATOR + "\n")):
        assert shown is None or matches(shown, printed), f"{commands}printed:\n{printed}"


def test_the_commands_of_the_readme_print_what_it_shows(clone):
    run_page("README.md", clone)


def test_the_commands_of_the_tutorial_print_what_it_shows(clone):
    require_program("curl")
    require_path(Path("/usr/lib/python3/dist-packages/grpc"))
    run_page("docs/tutorial.md", clone)
    assert "<svg" in (clone / "build/tutorial/blocklist.html").read_text()


def test_other_words_and_distant_numbers_do_not_match():
    assert matches("...\nmaybe 100\nversion 2\n", "a\nb\nmaybe 120\nversion 2\n")
    for printed in ("no 100\nversion 2\n", "maybe 400\nversion 2\n", "maybe 100\nversion 1\n"):
        assert not matches("...\nmaybe 100\nversion 2\n", printed)


def prose_of(page):
    return BLOCK.sub("", page.read_text())


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"
