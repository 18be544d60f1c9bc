"""Starts and stops the threads of a WatchedFilter, also around a fork."""

import threading
from typing import Any

import grpc

from ._fork import ForkAware, check_grpc_is_usable
from ._native import Source
from ._values import Error
from ._watcher import Watcher, WatchState

# How long the first query waits for a suspended watch to catch up.
_SECONDS_TO_CATCH_UP = 5.0


class Watch(Source, ForkAware):
    """A fork stops the threads. The parent starts them again at once, if it has used the copy since
    the fork before. Otherwise, and in the child, the watch is suspended until the copy is next
    used, and must catch up before it answers. So a process that only forks workers keeps no
    connection that could get in the way of a later fork."""

    def __init__(self, state: WatchState) -> None:
        Source.__init__(self, None)
        self._state = state
        self._lock = threading.Lock()
        self._closed = False
        self._paused = False
        self._waiting_callers = 0
        self._watcher: Watcher | None = None
        ForkAware.__init__(self)

    def catch_up(self, timeout: float | None) -> None:
        """Starts the threads if need be. Raises `Error` if the watch has been suspended, or has
        just begun, and the copy cannot catch up."""
        state = self._state
        with self._lock:
            self._check_open()
            check_grpc_is_usable()
            self._start_watcher()
            self._waiting_callers += 1
        try:
            if not state.settled.wait(timeout):
                state.settled.set()  # Later callers fail at once.
        finally:
            with self._lock:
                self._waiting_callers -= 1
                has_caught_up = state.has_caught_up
        self._check_open()
        if not has_caught_up:
            error = state.error or Error(grpc.StatusCode.UNAVAILABLE,
                                         f"the copy of {state.name!r} has yet to catch up")
            raise Error(error.code, str(error))  # A copy has its own traceback.

    def prepare(self) -> Any:
        self.catch_up(_SECONDS_TO_CATCH_UP)
        with self._lock:
            self._check_open()
            if self._state.has_caught_up:  # A fork may have suspended the watch again.
                self.ready = self._state.copy
        return self._state.copy

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self.ready = None
            self._state.settled.set()
            self._stop_watcher()

    def pause(self) -> None:
        with self._lock:
            self._paused = True
            self._stop_watcher()

    def resume_in_parent(self) -> None:
        with self._lock:
            in_use = self.ready is not None or self._waiting_callers > 0
            self.ready, self._paused = None, False
            if in_use:
                self._start_watcher()
            else:
                self._stop_watcher()
                self._state.suspend()

    def reset_in_child(self) -> None:
        self.ready, self._paused, self._watcher = None, False, None
        self._waiting_callers = 0
        self._lock = threading.Lock()
        self._state.suspend()

    def _check_open(self) -> None:
        if self._closed:
            raise ValueError("the filter is closed")

    def _start_watcher(self) -> None:
        if self._paused or self._closed:
            return
        if self._watcher is not None and self._watcher.is_stopping:
            self._stop_watcher()  # A signal has interrupted the last attempt.
        if self._watcher is None:
            self._watcher = Watcher(self._state)

    def _stop_watcher(self) -> None:
        if self._watcher is not None:
            self._watcher.stop()
            self._watcher = None
