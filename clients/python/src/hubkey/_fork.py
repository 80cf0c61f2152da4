"""Surviving a fork, as under `gunicorn --preload`.

A child has none of its parent's threads, and gRPC works there only if no thread was inside it at
the fork. So background threads leave gRPC before a fork, and are started again in the child.
"""

import contextlib
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from typing import Protocol

# How long a fork waits for a thread that cannot be interrupted, such as one in a handshake.
_PATIENCE = 5.0


class Restartable(Protocol):
    def restart_if_forked(self) -> None: ...


_gate = threading.Condition()
_forking = False
_interrupts: list[Callable[[], object]] = []
_locks: "weakref.WeakSet[threading.RLock]" = weakref.WeakSet()
_held: "list[threading.RLock]" = []
_restartable: weakref.WeakSet[Restartable] = weakref.WeakSet()


def lock() -> "threading.RLock":
    """A lock that no other thread holds at a fork. Never hold two of them at once."""
    made = threading.RLock()
    with _gate:
        _locks.add(made)
    return made


def restart_in_children(worker: Restartable) -> None:
    with _gate:
        _restartable.add(worker)


@contextlib.contextmanager
def between_forks(interrupt: Callable[[], object]) -> Iterator[None]:
    """Runs a block that no fork overlaps. A fork calls `interrupt` until the block has ended."""
    with _gate:
        _gate.wait_for(lambda: not _forking)
        _interrupts.append(interrupt)
    try:
        yield
    finally:
        with _gate:
            _interrupts.remove(interrupt)
            _gate.notify_all()


def _before() -> None:
    global _forking
    _gate.acquire()
    _gate.wait_for(lambda: not _forking)
    _forking = True
    deadline = time.monotonic() + _PATIENCE
    while _interrupts and time.monotonic() < deadline:
        for interrupt in _interrupts:
            interrupt()
        _gate.wait(0.05)
    _held.extend(each for each in list(_locks) if each.acquire(timeout=_PATIENCE))


def _after() -> None:
    global _forking
    while _held:
        _held.pop().release()
    _forking = False
    _gate.notify_all()
    _gate.release()


def _after_in_child() -> None:
    _interrupts.clear()
    _after()
    for worker in list(_restartable):
        worker.restart_if_forked()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_parent=_after, after_in_child=_after_in_child)
