"""Makes os.fork() safe.

If gRPC is running during a fork, and the child then uses it, either process may hang or crash. So
before a fork, watchers pause, new calls wait, running calls get a moment to end, and all channels
are closed, which shuts gRPC down. Each process reopens its channels when it next needs them. If
gRPC has not shut down, the child refuses to use it.
"""

import contextlib
import os
import threading
import weakref
from collections.abc import Iterator

import grpc

from . import _grpc_runtime
from ._values import Error

_SECONDS_FOR_CALLS_TO_END = 1.0


class ForkAware:
    """The steps of a fork call these methods, in this order, on every instance."""

    def __init__(self) -> None:
        with _state.changed:
            _state.objects.add(self)

    def pause(self) -> None:
        """Ends the background calls."""

    def disconnect(self) -> bool:
        """Called only if no call is running. Returns False if a channel stays open."""
        return True

    def resume_in_parent(self) -> None:
        pass

    def reset_in_child(self) -> None:
        """Forgets the threads and the locks of the parent."""


class _State:
    def __init__(self) -> None:
        self.objects: weakref.WeakSet[ForkAware] = weakref.WeakSet()
        self.paused: list[ForkAware] = []
        self.grpc_is_usable = True
        self.child_can_use_grpc = True
        self.reset_locks()

    def reset_locks(self) -> None:
        self.one_fork = threading.RLock()
        self.changed = threading.Condition()
        self.forking = False
        self.running_calls = 0


_state = _State()


def check_grpc_is_usable() -> None:
    if not _state.grpc_is_usable:
        raise Error(grpc.StatusCode.FAILED_PRECONDITION,
                    "this process cannot use gRPC, because it was forked during a call, while a "
                    "server did not answer, or while an AsyncClient or another library had a gRPC "
                    "channel open; connect only after the fork, or use the start method 'spawn'")


@contextlib.contextmanager
def running_call() -> Iterator[None]:
    """Must surround every use of a channel, apart from those of grpc.aio."""
    check_grpc_is_usable()
    changed = _state.changed
    with changed:
        while _state.forking:
            changed.wait()
        _state.running_calls += 1
    try:
        yield
    finally:
        # If this thread forked during the call, the child has not counted the call.
        if changed is _state.changed:
            with changed:
                _state.running_calls -= 1
                changed.notify_all()


def _before_fork() -> None:
    _state.one_fork.acquire()
    _state.child_can_use_grpc = False  # In case this function is interrupted.
    with _state.changed:
        _state.paused = list(_state.objects)
    for each in _state.paused:
        each.pause()
    with _state.changed:
        _state.forking = True
        idle = _state.changed.wait_for(lambda: not _state.running_calls, _SECONDS_FOR_CALLS_TO_END)
        objects = list(_state.objects)
    if idle and all([each.disconnect() for each in objects]):
        _state.child_can_use_grpc = _grpc_runtime.wait_for_shutdown()


def _after_fork_in_parent() -> None:
    with _state.changed:
        _state.forking = False
        _state.changed.notify_all()
    # The stack makes every call, even if a signal's handler raises an exception during one.
    with contextlib.ExitStack() as steps:
        steps.callback(_state.one_fork.release)
        while _state.paused:
            steps.callback(_state.paused.pop().resume_in_parent)


def _after_fork_in_child() -> None:
    _state.reset_locks()
    _state.paused = []
    _state.grpc_is_usable &= _state.child_can_use_grpc or _grpc_runtime.has_fork_support()
    for each in list(_state.objects):
        each.reset_in_child()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork_in_parent,
                        after_in_child=_after_fork_in_child)
