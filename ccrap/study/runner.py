"""Executing the lessons with papermill."""

import ast
import json
import logging
import platform
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from ccrap.checks import InputError
from ccrap.files import write_text
from ccrap.study.fingerprint import package_digest
from ccrap.study.lessons import lesson_paths
from ccrap.study.trials import cluster

_MANIFEST = Path("data", "results", "manifest.json")
_LIBRARIES = ("ccrap", "numpy", "scipy", "numba", "pandas", "cvxpy", "matplotlib", "papermill")
#: Parameters that say where and how to compute, and change no result.
_PLUMBING = ("out_dir", "jobs", "scheduler")


class LessonError(RuntimeError):
    """A notebook failed. The message names it, the cell and the cause."""


class OwnKernel(AsyncKernelManager):
    """Runs this interpreter, whichever kernel is registered under the name python3."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
        if self.has_trait("transport_encryption"):  # only in recent versions of jupyter_client
            self.transport_encryption = "auto"


def run_lessons(
    out: Path,
    profile: str = "paper",
    options: dict[str, Any] | None = None,
    only: Sequence[str] = (),
    refresh: bool = False,
) -> Path:
    """Execute the lessons in order, and return the folder that they wrote under.

    Args:
        out: Receives the figures, tables and results.
        profile: "quick" applies the small parameters in each notebook's metadata.
        options: Parameters, each passed to the notebooks that declare it.
        only: The numbers or names of the lessons to run; all by default.
        refresh: Also store the outputs in the notebooks themselves.
    """
    options = options or {}
    notebooks = {path: nbformat.read(path, as_version=4) for path in _select(only)}
    declared = {path: _declared(notebook) for path, notebook in notebooks.items()}
    known = sorted({name for names in declared.values() for name in names})
    for name in options.keys() - {*known, *_PLUMBING, "seed"}:
        raise InputError(f"no lesson here has a parameter {name!r}; they have {', '.join(known)}")
    if refresh and (profile != "paper" or options.keys() - set(_PLUMBING)):
        raise InputError("--refresh stores outputs beside the default parameters; change none")
    if options.get("scheduler"):
        with cluster(options["scheduler"]):
            pass
    if profile == "quick" and any(run["profile"] == "paper" for run in _manifest(out).values()):
        out = out / "build" / "quick"
        _say(f"Paper-size results are kept; this quick run writes under {out}")
    executed = out.resolve() / "build" / "executed"
    executed.mkdir(parents=True, exist_ok=True)

    for number, (path, notebook) in enumerate(notebooks.items(), 1):
        _say(f"[{number}/{len(notebooks)}] {path.stem}")
        start = time.perf_counter()
        small = notebook.metadata.get("ccrap", {}).get("quick", {}) if profile == "quick" else {}
        for name in small.keys() - declared[path].keys():
            raise InputError(f"{path.name}: its quick profile sets {name!r}, which it lacks")
        given = {**small, **options, "out_dir": str(out.resolve())}
        parameters = {name: value for name, value in given.items() if name in declared[path]}
        with _interruptible():
            result = _execute(path, parameters, executed)
        _record(out, path.stem, profile, {**declared[path], **parameters})
        if refresh:
            write_text(path, nbformat.writes(_publishable(result)) + "\n")
        _say(f"  done in {time.perf_counter() - start:.0f} s")
    return out


def _select(only: Sequence[str]) -> list[Path]:
    paths = lesson_paths()
    names = {name: path for path in paths for name in (path.stem, path.stem[:2])}
    for name in only:
        if name.zfill(2) not in names:
            raise InputError(
                f"there is no lesson {name!r}, only {', '.join(p.stem for p in paths)}"
            )
    return sorted({names[name.zfill(2)] for name in only}) or paths


def _declared(notebook: NotebookNode) -> dict[str, Any]:
    """The defaults in the parameters cell. papermill's own reader trips on a second '='."""
    cells = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    return {
        ast.unparse(line.targets[0]): literal(ast.unparse(line.value))
        for cell in cells
        for line in ast.parse(cell.source).body
        if isinstance(line, ast.Assign)
    }


def literal(text: str) -> Any:
    """The Python literal that `text` spells, or else the text itself."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make Ctrl-C leave this block. papermill would catch it and return as if all had run."""
    pressed = False

    def interrupt(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():  # no signal arrives here
        yield
        return
    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if pressed:
            raise KeyboardInterrupt from None


def _execute(path: Path, parameters: dict[str, Any], folder: Path) -> NotebookNode:
    copy = folder / path.name
    # The names were checked against `_declared`; papermill warns of those that it cannot read.
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            nbformat.read(path, as_version=4),
            str(copy).replace("{", "{{").replace("}", "}}"),  # papermill reads it as a template
            parameters,
            kernel_name="python3",
            kernel_manager_class=OwnKernel,
            # The kernel's own log, which prints a traceback on Ctrl-C. Cells still show stderr.
            extra_arguments=["--IPKernelApp.log_level=CRITICAL", "--HistoryManager.enabled=False"],
            request_save_on_cell_execute=False,
            progress_bar=False,
            stderr_file=sys.stderr,
            cwd=folder,
        )
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().partition("\n")[0]
        raise LessonError(
            f"{path.name} failed in cell [{error.exec_count}] ({first_line})\n"
            f"  {error.ename}: {error.evalue}\n  The traceback is in {copy}"
        ) from None
    except DeadKernelError:
        raise LessonError(f"{path.name} failed: its kernel died, perhaps out of memory") from None


def _publishable(notebook: NotebookNode) -> NotebookNode:
    """Strip what belongs to one run: injected paths, timings, stderr and live widgets."""
    tags = {cell.id: cell.metadata.get("tags", []) for cell in notebook.cells}
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in tags[c.id]]
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    for cell in notebook.cells:
        for key in ("papermill", "execution", *(() if tags[cell.id] else ("tags",))):
            cell.metadata.pop(key, None)
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), 1):
        cell.execution_count = count
        shown = [] if "remove-output" in tags[cell.id] else cell.outputs
        cell.outputs = [output for output in shown if output.get("name") != "stderr"]
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    return notebook


def _manifest(out: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((out / _MANIFEST).read_text(encoding="utf-8"))["lessons"])
    except (OSError, ValueError, KeyError):
        return {}


def _record(out: Path, lesson: str, profile: str, parameters: dict[str, Any]) -> None:
    runs = _manifest(out)
    runs[lesson] = {
        "profile": profile,
        "parameters": {name: x for name, x in parameters.items() if name not in _PLUMBING},
        "code": package_digest()[:16],
        "versions": {"python": platform.python_version(), **{n: version(n) for n in _LIBRARIES}},
    }
    manifest = {"format": 1, "lessons": dict(sorted(runs.items()))}
    write_text(out / _MANIFEST, json.dumps(manifest, indent=1, default=list) + "\n")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
