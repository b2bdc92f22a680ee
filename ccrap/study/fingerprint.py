"""A digest of the code behind a trial, so that no stored result outlives its code."""

import dis
import hashlib
import inspect
import sys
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
        yield value.__name__, _source(value)
    elif isinstance(value, property):
        yield from _parts(value.fget, home, seen)
    elif inspect.ismethod(value):
        yield from _parts([value.__func__, value.__self__], home, seen)
    elif isinstance(value, partial):
        yield from _parts([value.func, value.args, value.keywords], home, seen)
    elif isinstance(value, dict | list | tuple):
        yield len(value)
        for item in value.items() if isinstance(value, dict) else value:
            yield from _parts(item, home, seen)
    elif inspect.isfunction(value) or inspect.isclass(value):
        yield value.__qualname__
        if value.__module__ not in (home, "__main__"):
            yield _source(sys.modules.get(value.__module__))
            yield from _parts(getattr(value, "__wrapped__", None), home, seen)
        elif id(value) not in seen:
            seen.add(id(value))
            yield from _parts(_contents(value), home, seen)
    elif hasattr(value, "__wrapped__"):  # a cached function, or a static or class method
        yield from _parts(value.__wrapped__, home, seen)
    elif type(value).__module__ in (home, "__main__") and hasattr(value, "__dict__"):
        if id(value) not in seen:
            seen.add(id(value))
            yield from _parts([type(value), vars(value)], home, seen)
    else:
        yield joblib.hash(value)


def _source(module: ModuleType | None) -> bytes:
    """The file of a module that its user may edit; nothing for Python's own or a library."""
    path = Path(getattr(module, "__file__", None) or "")
    editable = path.suffix == ".py" and not path.is_relative_to(Path(inspect.__file__).parent)
    return path.read_bytes() if editable and "site-packages" not in path.parts else b""


def _contents(value: Any) -> list[Any]:
    if inspect.isclass(value):
        own = {n: x for n, x in vars(value).items() if callable(x) or not n.startswith("_")}
        return [value.__bases__, own]
    codes = list(_nested(value.__code__))
    steps = (step for code in codes for step in dis.get_instructions(code))
    loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    names = sorted(loaded & set(value.__globals__))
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
