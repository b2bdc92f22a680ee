"""Compilation of the hot loops, cached on disk wherever that is possible."""

import gc
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler, event

T = TypeVar("T", int, bool)
F = TypeVar("F", bound=Callable[..., Any])
#: Without numba's runtime a loop counts no references, which would cost the most, both to compile
#: and to run. It can then make no arrays: the caller hands it any that it needs.
_BARE: dict[str, Any] = {"_nrt": False}
_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _folder_digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in [*sorted(folder.glob("*.py")), Path(__file__)])
    return hashlib.sha256(sources).hexdigest()[:8]


def compiled(function: F, **options: Any) -> F:
    """Compile `function` on its first call. Only the package's own loops are kept on disk."""
    # numba notices edits to a function's own file, but not to the helpers that it calls.
    # Ours are in the same folder, whose digest goes into the name of the cached code.
    folder = Path(function.__code__.co_filename).parent
    if folder.is_relative_to(Path(__file__).parent):
        function.__qualname__ += "_" + _folder_digest(folder)
        with suppress(RuntimeError):  # neither the install nor the home folder is writable
            return cast(F, numba.njit(cache=True, **_COMMON, **options)(function))
    return cast(F, numba.njit(**_COMMON, **options)(function))


def bare(function: F) -> F:
    """Like `compiled`, for a loop that makes no arrays."""
    return compiled(function, **_BARE)


def inlined(function: F) -> F:
    """Mark a helper, which makes no arrays, to be pasted into the compiled loops that call it."""
    # Python still sees the plain function. `register_jitable` would do that too, but would compile
    # it again for each kind of caller. numba's type holds the twin only weakly, so we keep it too.
    options = _COMMON | _BARE | {"forceinline": True, "no_cpython_wrapper": True}
    twin = numba.njit(**options, pipeline_class=_Pasting)(function)
    vars(function).update(_twin=twin, _numba_type_=getattr(twin, "_numba_type_", None))
    return function


def vectorized(function: F) -> F:
    """Like `inlined`, for the rare helper whose loops are long enough to gain from SIMD."""
    vars(function)["_long_loops"] = True
    return inlined(function)


def argument(constant: T) -> T:
    """A constant to hand to a helper, which numba would compile again for each plain one."""
    return cast(T, np.array(constant)[()])


class _Pasted(codegen.JITCodeLibrary):
    """A helper's code. Its callers optimize and assemble their copies, so it need do neither."""

    def _optimize_final_module(self: Any) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which numba keeps, for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _Pasting(compiler.Compiler):
    def define_pipelines(self) -> Any:
        function = self.state.func_id.func
        if not hasattr(function, "_long_loops"):  # those get their SIMD before they are pasted
            self.state.library = _Pasted(self.state.targetctx.codegen(), function.__name__)
        return super().define_pipelines()


class _Compiling(event.Listener):
    """Announces the first of our loops that is not in the cache, and shortens the wait for each.

    numba compiles one function at a time, so the settings that this changes reach no other.
    """

    def __init__(self) -> None:
        self.told, self.saved = False, list[tuple[bool, int]]()

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            if not self.told and "forceinline" not in started.data["dispatcher"].targetoptions:
                self.told = True
                logging.getLogger("ccrap").warning(
                    "ccrap: compiling its loops, which takes some seconds on a first call"
                )
            config: Any = numba.config
            self.saved.append((gc.isenabled(), config.LOOP_VECTORIZE))
            gc.disable()
            # Most of our loops are so short that SIMD makes them slower to run, too.
            config.LOOP_VECTORIZE = hasattr(started.data["dispatcher"].py_func, "_long_loops")

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            config: Any = numba.config
            collecting, config.LOOP_VECTORIZE = self.saved.pop()
            if collecting:
                gc.enable()


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("ccrap.")


event.register("numba:compile", _Compiling())
