"""A digest of the code behind a trial, so that no stored result outlives its code."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import joblib

_PACKAGE = Path(__file__).parents[1]
#: Files that present or store results and compute none. Editing them keeps the trials.
_PRESENTATION = ("cli.py", "tables/*", "study/*")
_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "clarabel")


@cache
def package_digest() -> str:
    """Covers the package's computing code and the versions of the libraries under it."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        if not any(path.match(pattern) for pattern in _PRESENTATION):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def fingerprint(trial: Callable[..., Any]) -> str:
    """Covers the package, `trial`, and the notebook's own functions and values that it reads."""
    return joblib.hash([package_digest(), list(_parts(trial, trial.__module__, set()))])


def _parts(value: Any, home: str, seen: set[int]) -> Iterator[Any]:
    """Describe `value`, following the functions and classes that the module `home` defines."""
    value = getattr(value, "py_func", value)  # the source of a numba function
    if isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, partial):
        yield from _parts([value.func, value.args, value.keywords], home, seen)
    elif isinstance(value, dict | list | tuple):
        yield len(value)
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item, home, seen)
    elif not (inspect.isfunction(value) or inspect.isclass(value)):
        yield joblib.hash(value)
    else:
        yield value.__qualname__
        if value.__module__ in (home, "__main__") and id(value) not in seen:
            seen.add(id(value))
            yield from _parts(_contents(value), home, seen)


def _contents(value: Any) -> list[Any]:
    if inspect.isclass(value):
        own = {n: x for n, x in vars(value).items() if callable(x) or not n.startswith("_")}
        return [value.__bases__, own]
    codes = list(_nested(value.__code__))
    names = sorted({name for code in codes for name in code.co_names} & set(value.__globals__))
    return [
        [(code.co_code, code.co_names, _constants(code)) for code in codes],
        [value.__globals__[name] for name in names],
        [cell.cell_contents for cell in value.__closure__ or ()],
        value.__defaults__,
        value.__kwdefaults__,
    ]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _constants(code: CodeType) -> list[Any]:
    plain = (c for c in code.co_consts if not isinstance(c, CodeType))
    return [sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in plain]
