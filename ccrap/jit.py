"""Compilation of the hot loops, cached on disk wherever that is possible."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _folder_digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


def compiled(function: F) -> F:
    """Compile `function` on its first call."""
    # numba notices edits to a function's own file, but not to the helpers that it calls.
    # Its cache files are named after the function, so the name carries the folder's digest.
    function.__qualname__ += "_" + _folder_digest(Path(function.__code__.co_filename).parent)
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(F, numba.njit(error_model="numpy")(function))


def inlined(function: F) -> F:
    """Mark a small helper to be pasted into the compiled loops that call it."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))
