"""Running many trials, here or on a Dask cluster, and keeping each one as it finishes."""

import hashlib
import itertools
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ccrap.checks import InputError
from ccrap.files import write_text
from ccrap.seeds import trial_seed as trial_seed
from ccrap.study.fingerprint import fingerprint, package_digest

Row = dict[str, Any]
Trial = Callable[..., Row | list[Row]]

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30


def grid(**axes: Iterable[Any]) -> list[Row]:
    """Every combination of the axes' values, as keyword arguments for a trial."""
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def run_trials(
    trial: Trial, tasks: Iterable[Row], store: Path, jobs: int = -1, scheduler: str | None = None
) -> pd.DataFrame:
    """Call ``trial(**task)`` for each task that `store` does not hold yet.

    A trial returns a row or a list of rows, each a dict of plain values. The result has
    all rows in the order of the tasks, and ``attrs["computed"]`` counts the fresh trials.
    """
    tasks = list(tasks)
    code = fingerprint(trial)
    paths = [store / f"{_digest(code + _to_json(task))[:32]}.json" for task in tasks]
    rows = {path: _load(path) for path in paths}
    missing = {path: task for path, task in zip(paths, tasks) if rows[path] is None}
    if missing:
        calls = (delayed(_compute)(trial, task, path.name) for path, task in missing.items())
        with (
            _workers(jobs, scheduler),
            tqdm(
                desc="  " + getattr(trial, "__name__", "trials"),
                total=len(rows),
                initial=len(rows) - len(missing),
                unit="trial",
                leave=False,
                ncols=80,
                mininterval=0.1 if sys.stderr.isatty() else 1,
            ) as progress,
        ):
            for name, text in Parallel(return_as="generator_unordered")(calls):
                write_text(store / name, f"{_digest(name + text)}\n{text}")
                rows[store / name] = json.loads(text)
                progress.update()
    table = pd.DataFrame([row for path in paths for row in rows[path] or ()])
    table.attrs["computed"] = len(missing)
    return table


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
            if digest != package_digest():
                raise InputError(
                    f"worker {worker} of scheduler {address} runs another version of ccrap "
                    "or of its libraries; install the same ones there and restart it"
                )
        yield client


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[None]:
    if scheduler:
        with cluster(scheduler), parallel_config(backend="dask", n_jobs=-1):
            yield
    else:
        with parallel_config(n_jobs=jobs):
            yield


def _worker_digest() -> str:
    return package_digest()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _compute(trial: Trial, task: Row, name: str) -> tuple[str, str]:
    # The last bits of a BLAS sum depend on how many threads share it.
    with _thread_pools().limit(limits=1):
        result = trial(**task)
    return name, _to_json([result] if isinstance(result, dict) else result)


def _load(path: Path) -> list[Row] | None:
    """The stored rows, or None if they are absent or damaged."""
    try:
        checksum, _, text = path.read_text(encoding="utf-8").partition("\n")
    except (OSError, UnicodeError):
        return None
    return json.loads(text) if checksum == _digest(path.name + text) else None


def _to_json(value: Any) -> str:
    def plain(item: Any) -> Any:
        if not hasattr(item, "tolist"):
            raise InputError(f"a trial takes and returns plain values only, but found {item!r}")
        return item.tolist()

    return json.dumps(value, default=plain)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
