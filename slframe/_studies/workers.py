"""Spreading a sweep's points over processes."""

from __future__ import annotations

import os
import pickle
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any

from slframe._errors import InputError

_BATCH_SECONDS = 0.25
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


@contextmanager
def process_pool(jobs: int, work: Any) -> Iterator[Executor]:
    """A pool whose workers use one thread each, and end with this process."""
    try:
        pickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise InputError(
            "a lambda or local function cannot go to another process; use a formula, or no jobs"
        ) from None
    unset = [name for name in _THREAD_SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    # Forking spares a script the __main__ guard, and keeps plugins that were registered here.
    context = get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _serve, (os.getpid(),))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _serve(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on a running Dask scheduler."""
    if not re.fullmatch(r"(\w+://)?([\w.-]+|\[[\w:]+\]):\d{1,5}/?", address):
        raise InputError(f"{address!r} is no scheduler address; write it as tcp://HOST:PORT")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; in a clone, run pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except Exception as error:  # Dask raises many kinds
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def in_batches(
    executor: Executor, work: Callable[[Sequence[Any]], Any], items: Sequence[Any]
) -> Iterator[tuple[Sequence[Any], Any]]:
    """Yield each batch with its result, or with the exception that it ended in.

    Batches grow until each takes a quarter of a second, so little is lost to an interruption.
    """
    running: dict[Future[Any], Sequence[Any]] = {}
    sent, size, ahead = 0, 1, max(4 * (os.cpu_count() or 1), 64)
    try:
        while running or sent < len(items):
            while sent < len(items) and len(running) < ahead:
                batch = items[sent : sent + min(size, max((len(items) - sent) // ahead, 1))]
                sent += len(batch)
                try:
                    running[executor.submit(_timed, work, batch)] = batch
                except RuntimeError as error:  # the pool is broken
                    yield batch, error
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                batch = running.pop(future)
                try:
                    seconds, result = future.result()
                    size = max(int(_BATCH_SECONDS * len(batch) / (seconds + 1e-6)), 1)
                except Exception as error:
                    result = error
                yield batch, result
    finally:
        for future in running:
            future.cancel()


def _timed(work: Callable[[Sequence[Any]], Any], batch: Sequence[Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(batch)
    return time.perf_counter() - start, result
