"""How the package's functions are compiled.

Compiled code allocates nothing, so reference counting is off. There is no fast-math: a float
search takes the same path on every processor.
"""

import gc
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar, cast

import numba

from qap_heuristics.kernels.cache import KernelCache
from qap_heuristics.kernels.translation import Pipeline, register_helper

Function = TypeVar("Function", bound=Callable[..., Any])

Pointer = Any
"""In compiled code, an array of a `Block`: indexed by one flat, unchecked position."""

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
# What is not set here would be inherited from the first caller, which may be a user's function.
_HELPER_OPTIONS = {
    **_OPTIONS,
    **dict.fromkeys(("nopython", "no_cpython_wrapper", "no_cfunc_wrapper"), True),
    **dict.fromkeys(("fastmath", "forceinline", "debug"), False),
}


def compiled(function: Function) -> Function:
    """A function that Python calls, without the GIL. It is kept in the disk cache."""
    return cast(Function, _cached(function, no_cfunc_wrapper=True, nogil=True))


def callback(function: Function) -> Any:
    """A function that compiled code calls by address. It is kept in the disk cache."""
    return _cached(function)


def helper(function: Function) -> Function:
    """A function that compiled code calls, by position. It becomes part of its callers."""
    register_helper(function, _HELPER_OPTIONS)
    return function


def inlined(function: Function) -> Function:
    """A `helper` that is never left as a call."""
    register_helper(function, _HELPER_OPTIONS | {"forceinline": True})
    return function


class Job(NamedTuple):
    """A `compiled` function or a `callback`, with the argument types that it is needed for."""

    dispatcher: Any
    signature: tuple[Any, ...]

    def is_cached(self) -> bool:
        codegen = self.dispatcher.targetctx.codegen()
        return bool(self.dispatcher._cache.holds(self.signature, codegen))

    def run(self, wait: bool = True) -> Any:
        """Load or compile it. Without `wait`, give None if another process is compiling it."""
        with self.dispatcher._cache.turn(wait) as is_mine:
            if not (is_mine or wait):
                return None
            # The compiler makes millions of objects, and keeps most of them until it is done.
            was_collecting, token = gc.isenabled(), job_runner.set(Job.run)
            gc.disable()
            try:
                return type(self.dispatcher).compile(self.dispatcher, self.signature)
            finally:
                job_runner.reset(token)
                if was_collecting:
                    gc.enable()


job_runner: ContextVar[Callable[[Job], Any]] = ContextVar("job_runner", default=Job.run)
"""What is done with a function that is not in memory yet. It gives what to call."""


def _cached(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(function, pipeline_class=Pipeline, **options, **_OPTIONS)
    dispatcher._cache = KernelCache(f"{function.__module__}.{function.__name__}")
    dispatcher.compile = lambda signature: job_runner.get()(Job(dispatcher, signature))
    return dispatcher
