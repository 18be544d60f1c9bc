"""Finds out whether gRPC has shut down, which grpcio has no call for."""

import gc
import os
import time
from pathlib import Path

import grpc

_THREADS = Path("/proc/self/task")
_THREAD_NAMES = ("grpc_global_tim", "event_engine", "lifeguard", "timer_manager", "default-executo",
                 "resolver-execut", "grpc_shutdown")
_SECONDS_TO_SHUT_DOWN = 1.0
# If gRPC stayed up once, the program probably has channels of its own, so later forks wait less.
_SECONDS_AFTER_A_FAILURE = 0.25
_SECONDS_BETWEEN_COLLECTIONS = 0.1

# gRPC reads these variables when it starts.
_VERSION = tuple(map(int, grpc.__version__.split(".")[:2]))
if _VERSION < (1, 56):
    # The default poller keeps its epoll set after a shutdown, so a child would take its parent's
    # events.
    os.environ.setdefault("GRPC_POLL_STRATEGY", "poll")
if _VERSION == (1, 51):
    # Debian 13's build turns this experiment on, and a fork then hangs if a channel is open.
    os.environ.setdefault("GRPC_EXPERIMENTS", "-posix_event_engine_enable_polling")

_started = False
_stayed_up = False


def on_channel_opened() -> None:
    global _started
    _started = True


def has_fork_support() -> bool:
    """True if the program has chosen to rely on gRPC's own handling of forks."""
    return os.environ.get("GRPC_ENABLE_FORK_SUPPORT", "").lower() in ("1", "true", "yes")


def wait_for_shutdown() -> bool:
    """Returns True if gRPC has shut down, or if this package never started it. Outside Linux there
    is no way to tell, and the result is True."""
    global _stayed_up
    if not _started or not _THREADS.is_dir():
        return True
    collected = time.monotonic()
    deadline = collected + (_SECONDS_AFTER_A_FAILURE if _stayed_up else _SECONDS_TO_SHUT_DOWN)
    while (running := _may_be_running()) and time.monotonic() < deadline:
        time.sleep(0.002)
        # A finished call that is part of a reference cycle keeps gRPC running.
        if time.monotonic() > collected + _SECONDS_BETWEEN_COLLECTIONS:
            gc.collect()
            collected = time.monotonic()
    _stayed_up = running
    return not running


def _may_be_running() -> bool:
    try:
        return any((thread / "comm").read_text(errors="replace").startswith(_THREAD_NAMES)
                   for thread in _THREADS.iterdir())
    except OSError:  # A thread has just ended.
        return True
