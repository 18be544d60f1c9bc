import importlib.util
import shutil
import sys

import pytest

from programs import BUILD, ROOT, require_program, run


def wheel_of(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next(source.glob("dist/plbf-*.whl"))


def git_url_of(source):
    git = require_program("git")
    top = source.parents[1]
    for command in (["init"], ["add", "."], ["commit", "--message", "Test"]):
        run(git, "-C", top, "-c", "user.name=test", "-c", "user.email=test", *command)
    return f"git+file://{top}#subdirectory=client/python"


@pytest.mark.parametrize("package_of", [wheel_of, git_url_of])
def test_the_installed_client_works(package_of, server, tmp_path):
    for module in ("build", "pip", "setuptools", "venv", "wheel"):
        if importlib.util.find_spec(module) is None:
            pytest.skip(f"the Python module {module} is not installed")
    source = shutil.copytree(ROOT / "client/python", tmp_path / "clone/client/python")
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    run(python, "-I", "-m", "pip", "install", "--no-index", "--no-build-isolation",
        package_of(source))

    use = ("import plbf, importlib.metadata as m; c = plbf.Client(); c.build('f', ['a']);"
           "print(c.query('f', ['a']), 'plbf', m.version('plbf'))")
    version = run(BUILD / "bin/plbf", "--version")
    assert run(python, "-I", "-c", use, PLBF_SERVER=server) == f"[ True] {version}"
    assert list(tmp_path.glob("venv/lib/*/site-packages/plbf/py.typed"))
