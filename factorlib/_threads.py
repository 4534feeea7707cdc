"""Keep the thread pools of NumPy and SciPy from slowing each other down.

Their wheels each carry a BLAS, whose idle threads spin for a while after a call. A SciPy routine
that follows a NumPy product then fights them for the cores, and a small one takes twice as long.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import RLock

from threadpoolctl import ThreadpoolController

_SIZES = range(128, 1000)  # smaller matrices use one thread anyway, and larger ones gain from more
_LOCK = RLock()  # the limit is global, so two threads must not restore it out of turn


@cache
def _scipy_pool() -> ThreadpoolController:
    pools = ThreadpoolController()
    paths = [pool["filepath"] for pool in pools.info()]
    own = [path for path in paths if {"scipy", "scipy.libs"} & set(Path(path).parts[-3:-1])]
    return pools.select(filepath=own)


@contextmanager
def scipy_threads(size: int) -> Iterator[None]:
    """Run SciPy's LAPACK on one thread, if that is quicker for a square matrix of this size."""
    if size not in _SIZES:
        yield
        return
    with _LOCK, _scipy_pool().limit(limits=1):
        yield
