"""Lets concurrent queries for single keys share calls.

A caller that is alone sends its key at once. Callers with the same Query that arrive meanwhile
gather for the next call, which has the deadline of the first of them. All callers have the same
timeout, so none waits past its own deadline. No caller joins a call that has been sent, because
the answers could miss a write that the caller has seen.
"""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, NamedTuple

import grpc

from ._batches import pack
from ._fork import ForkAware
from ._key_calls import Answers, Query
from ._values import Error

# One of a call's keys, or its deadline, can cause these. The callers then ask again alone.
_FAILURES_OF_ONE_CALLER = (grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.DATA_LOSS,
                           grpc.StatusCode.DEADLINE_EXCEEDED)


class Caller(NamedTuple):
    key: bytes
    score: float | None
    deadline: float


class _Call:
    """The callers of one call, and its outcome."""

    def __init__(self, callers: list[Caller]) -> None:
        self.callers = callers
        self.failure: Error | None = None
        self._maybe: list[bool] | None = None
        self._malformed: set[int] = set()

    def batches(self) -> Iterator[Any]:
        return pack([caller.key for caller in self.callers],
                    [caller.score for caller in self.callers if caller.score is not None] or None)

    def succeed(self, answers: Answers) -> None:
        self._malformed = answers.malformed
        self._maybe = answers.maybe().tolist()

    def answer(self, index: int) -> bool | None:
        """Returns None if that caller must ask again alone, as after an interrupted call. That is
        also how a caller with a malformed key gets its error."""
        if self._maybe is not None:
            return None if index in self._malformed else self._maybe[index]
        if self.failure is None:
            return None
        is_own = len(self.callers) == 1 or (
            index == 0 and self.failure.code == grpc.StatusCode.DEADLINE_EXCEEDED)
        if is_own or self.failure.code not in _FAILURES_OF_ONE_CALLER:
            raise Error(self.failure.code, str(self.failure))  # A copy has its own traceback.
        return None


_Group = tuple[Query, bool]  # The second item says whether the keys have scores.


class _ThreadCall(_Call):
    def __init__(self) -> None:
        super().__init__([])
        self.sent = False
        self.ended = threading.Event()


class Coalescer(ForkAware):
    """For threads. The first caller of each call makes it. `send` takes KeyBatch messages."""

    def __init__(self) -> None:
        self.reset_in_child()
        super().__init__()

    def reset_in_child(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[_Group, _ThreadCall] = {}

    def ask(self, query: Query, caller: Caller,
            send: Callable[[Query, Iterator[Any], float], Answers]) -> bool:
        group = (query, caller.score is not None)
        with self._lock:
            call = running = self._latest.get(group)
            if call is None or call.sent:
                call = self._latest[group] = _ThreadCall()
            index = len(call.callers)
            call.callers.append(caller)
        try:
            # The waits have limits only because an interrupt can keep a call from ending.
            if index > 0:
                call.ended.wait(caller.deadline - time.monotonic())
            else:
                if running is not None:
                    running.ended.wait(caller.deadline - time.monotonic())
                with self._lock:
                    call.sent = True
                call.succeed(send(query, call.batches(), caller.deadline))
        except Error as failure:
            call.failure = failure
        finally:
            if index == 0 or not call.ended.is_set():
                with self._lock:
                    if self._latest.get(group) is call:
                        del self._latest[group]
            if index == 0:
                call.ended.set()
        if (maybe := call.answer(index)) is not None:
            return maybe
        alone = send(query, _Call([caller]).batches(), caller.deadline)
        return bool(alone.maybe()[0])


_AsyncSend = Callable[[Query, Iterator[Any], float], Awaitable[Answers]]
_Waiting = list[tuple[Caller, asyncio.Future[tuple[_Call, int]]]]


class AsyncCoalescer:
    """For the tasks of one event loop. A task of its own makes the calls, so that a caller can be
    cancelled without harm to the others."""

    def __init__(self) -> None:
        self._groups: dict[_Group, tuple[asyncio.Task[None], _Waiting]] = {}

    async def ask(self, query: Query, caller: Caller, send: _AsyncSend) -> bool:
        group = (query, caller.score is not None)
        if group not in self._groups or self._groups[group][0].done():
            self._start_task(group, send)
        ended: asyncio.Future[tuple[_Call, int]] = asyncio.get_running_loop().create_future()
        self._groups[group][1].append((caller, ended))
        call, index = await ended
        if (maybe := call.answer(index)) is not None:
            return maybe
        alone = await send(query, _Call([caller]).batches(), caller.deadline)
        return bool(alone.maybe()[0])

    def _start_task(self, group: _Group, send: _AsyncSend) -> None:
        # This also runs if the task is cancelled before it has begun.
        def clean_up(task: asyncio.Task[None]) -> None:
            if group in self._groups and self._groups[group][0] is task:
                del self._groups[group]
            _wake(waiting, _Call([]))

        waiting: _Waiting = []
        task = asyncio.create_task(_make_calls(group[0], waiting, send))
        task.add_done_callback(clean_up)
        self._groups[group] = (task, waiting)


async def _make_calls(query: Query, waiting: _Waiting, send: _AsyncSend) -> None:
    while callers := [(caller, ended) for caller, ended in waiting if not ended.done()]:
        waiting.clear()
        call = _Call([caller for caller, _ in callers])
        try:
            call.succeed(await send(query, call.batches(), call.callers[0].deadline))
        except Error as failure:
            call.failure = failure
        except Exception:
            pass  # Each caller asks again, and so gets the exception itself.
        finally:
            _wake(callers, call)


def _wake(waiting: _Waiting, call: _Call) -> None:
    for index, (_, ended) in enumerate(waiting):
        if not ended.done():
            ended.set_result((call, index))
