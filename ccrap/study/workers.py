"""Where trials run: in this process, in local workers, or on a Dask cluster."""

import os
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed, parallel_config

from ccrap.blas import one_thread
from ccrap.checks import InputError, whole_number
from ccrap.inputs import INPUT_MODELS
from ccrap.online import POLICIES
from ccrap.study.fingerprint import PACKAGE_DIGEST

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30
_OTHER_CODE = "runs another version of ccrap or of its libraries"
_REGISTRIES: tuple[dict[str, Any], ...] = (INPUT_MODELS, POLICIES)
_PYTHON_AND_CCRAP = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]) + os.sep)
_generation = 0  # of the local workers


def check_jobs(jobs: Any) -> None:
    """Raise unless `jobs` is a number of processes, or -1 for one a core."""
    if jobs != -1:
        whole_number("jobs", jobs, 1)


def as_finished(
    trial: Callable[..., Any], tasks: Mapping[str, dict[str, Any]], jobs: int, scheduler: str | None
) -> Generator[tuple[str, Any], None, None]:
    """Yield each task's name with ``trial(**task)``, in the order in which they finish."""
    global _generation
    if jobs == 1 and not scheduler:
        with one_thread():
            yield from ((name, trial(**task)) for name, task in tasks.items())
        return
    setting = PACKAGE_DIGEST, [dict(registry) for registry in _REGISTRIES]
    calls = (delayed(_call)(trial, task, name, *setting) for name, task in tasks.items())
    with _backend(jobs, scheduler):
        # Workers that have imported a file of the user's would miss its next edit. So they serve
        # again only after a whole run in which none did.
        _generation += 1
        reusable = True
        for name, result, untouched in Parallel(return_as="generator_unordered")(calls):
            reusable &= untouched
            yield name, result
        _generation -= reusable


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    """Connect to a dask.distributed scheduler whose workers run this same code."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler {address} cannot be reached: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"scheduler {address} has no workers") from None
        for worker, digest in client.run(_worker_digest, on_error="ignore").items():
            if digest != PACKAGE_DIGEST:
                raise InputError(
                    f"worker {worker} of scheduler {address} {_OTHER_CODE}; "
                    "install the same ones there and restart it"
                )
        yield client


@contextmanager
def _backend(jobs: int, scheduler: str | None) -> Iterator[None]:
    if scheduler:
        with cluster(scheduler), parallel_config("dask", n_jobs=-1):
            yield
    else:
        # joblib keeps its workers until one of these arguments changes.
        start = {"initializer": _end_with, "initargs": (os.getpid(), _generation)}
        with parallel_config("loky", n_jobs=jobs, **start):
            yield


def _end_with(parent: int, _generation: int) -> None:
    """End this worker if its parent is killed. joblib would leave it idle for five minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _worker_digest() -> str:
    return PACKAGE_DIGEST


def _call(
    trial: Callable[..., Any],
    task: dict[str, Any],
    name: str,
    digest: str,
    registries: list[dict[str, Any]],
) -> tuple[str, Any, bool]:
    """A task's name and result, and whether this process holds no module of the user's."""
    if digest != PACKAGE_DIGEST:  # it joined late, or started after an edit
        raise InputError(f"a worker {_OTHER_CODE}; restart the kernel, and any Dask workers")
    for own, callers in zip(_REGISTRIES, registries):
        own.update(callers)
    with one_thread():
        return name, trial(**task), not any(map(_is_users, list(sys.modules.values())))


def _is_users(module: Any) -> bool:
    file = getattr(module, "__dict__", {}).get("__file__") or ""  # lazy modules answer to any name
    return bool(file) and "-packages" not in file and not file.startswith(_PYTHON_AND_CCRAP)
