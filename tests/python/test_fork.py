"""Each test runs in a new process, since gRPC's state outlasts a test."""

import os
import signal
import sys
import textwrap
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

from programs import logging_process, run, wait_for

pytestmark = pytest.mark.usefixtures("native")

PRELUDE = """
import asyncio, atexit, os, signal, threading, time, traceback
import grpc, plbf

def in_child(function):
    if not (child := os.fork()):
        signal.alarm(120)
        try:
            function()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0

client = plbf.Client()
client.build("f", ["a"], fpr=1e-9)
watched = plbf.WatchedFilter(None, "f", sampled_keys_per_second=100)
"""


def run_script(server, script):
    run(sys.executable, "-c", PRELUDE + textwrap.dedent(script), PLBF_SERVER=server)


def test_parent_and_child_both_go_on_watching_and_calling(server):
    run_script(server, """
        def keep_querying():
            while True:
                assert watched.query(["a"] * 5000).all()

        def add_and_see(key):
            watched.wait_for(client.add("f", [key]), timeout=120)
            assert watched.contains(key, exact=True) and client.contains("f", key)

        def use_everything():
            client.add("f", [f"before first use {i}"])
            assert f"before first use {i}" in watched
            add_and_see(f"child {i}")
            in_child(lambda: add_and_see(f"grandchild {i}"))

        try:
            client.info("missing")
        except plbf.Error as error:
            kept = error  # Its traceback must not keep gRPC running.
        threading.Thread(target=keep_querying, daemon=True).start()
        for i in range(5):
            in_child(use_everything)
            in_child(lambda: None)
            add_and_see(f"parent {i}")
    """)


def test_a_child_that_cannot_use_grpc_says_so_and_the_parents_call_goes_on(server):
    run_script(server, """
        def refuses():
            for use in (lambda: client.query("f", ["a"]), lambda: "a" in watched):
                try:
                    use()
                except plbf.Error as error:
                    assert "forked during a call" in str(error)
                else:
                    raise AssertionError

        def slow_keys():
            started.set()
            forked.wait()
            yield "b"

        started, forked = threading.Event(), threading.Event()
        upload = threading.Thread(target=client.build, args=("g", slow_keys()))
        upload.start()
        started.wait()
        in_child(refuses)
        forked.set()
        upload.join()
        assert client.contains("g", "b")

        async def fork_while_connected():
            async with plbf.AsyncClient() as aio:
                assert await aio.contains("f", "a")
                in_child(refuses)
                assert await aio.contains("f", "a")

        asyncio.run(fork_while_connected())

        with grpc.insecure_channel(os.environ["PLBF_SERVER"]) as channel:
            channel.unary_unary("/grpc.health.v1.Health/Check")(b"")
            in_child(refuses)
    """)


def test_a_worker_that_is_forked_during_an_outage_fails_until_it_has_caught_up(server):
    run_script(server, f"""
        def fails_and_recovers():
            assert watched.error.code == grpc.StatusCode.UNAVAILABLE
            try:
                "a" in watched
                raise AssertionError
            except plbf.Error:
                os.kill({server.pid}, signal.SIGCONT)
            while watched.error:
                time.sleep(0.01)
            assert "a" in watched

        in_child(lambda: None)
        os.kill({server.pid}, signal.SIGSTOP)
        in_child(lambda: None)
        in_child(fails_and_recovers)
        client.add("f", ["b"])
        assert "b" in watched
    """)


def test_the_watch_goes_on_after_an_interrupted_fork_and_during_the_exit(server):
    run_script(server, """
        def interrupt(*arguments):
            threading.Thread.join = join
            raise KeyboardInterrupt

        assert "a" in watched
        join, threading.Thread.join = threading.Thread.join, interrupt
        in_child(lambda: None)
        assert threading.Thread.join is join
        watched.wait_for(client.add("f", ["b"]), timeout=120)

        atexit._run_exitfuncs()
        for key in "cd":
            watched.wait_for(client.add("f", [key]), timeout=120)
    """)


APPLICATION = """
import os
import plbf

blocklist = plbf.WatchedFilter({server!r}, "f", sampled_keys_per_second=200)

def application(environ, start_response):
    start_response("200 OK", [])
    return [f"{{os.getpid()}} {{blocklist.contains(environ['PATH_INFO'], exact=True)}}".encode()]
"""


def test_the_workers_of_gunicorn_follow_a_filter_that_was_preloaded(client, server, tmp_path):
    def ask(path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + path) as reply:
            return tuple(reply.read().decode().split())

    def answers(path):
        return dict(threads.map(ask, [path] * 20))

    pytest.importorskip("gunicorn")
    client.build("f", ["/a"], fpr=1e-9)
    (tmp_path / "app.py").write_text(APPLICATION.format(server=server))
    command = [sys.executable, "-m", "gunicorn", "--preload", "--workers", "2", "--chdir", tmp_path,
               "--bind", "127.0.0.1:0", "app:application"]
    with logging_process(command, tmp_path / "gunicorn.log", r"Listening at: (\S+) ",
                         HOME=str(tmp_path)) as url, ThreadPoolExecutor(4) as threads:
        wait_for(lambda: answers("/b"), lambda seen: list(seen.values()) == ["False"] * 2)
        client.add("f", ["/b"])
        wait_for(lambda: answers("/b"), lambda seen: list(seen.values()) == ["True"] * 2)
        os.kill(url.pid, signal.SIGTERM)  # So that it ends its workers too.
        os.waitpid(url.pid, 0)
