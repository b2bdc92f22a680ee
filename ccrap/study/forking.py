"""Kernels that start as copies of one process, which has imported their libraries already.

Imports are half of a short lesson's time. A copy shares no later state with any other, so each
lesson still has a fresh kernel. Only on Linux is it safe to copy a process with these libraries.
"""

import gc
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from jupyter_client.provisioning import LocalProvisioner

_LIBRARIES = "ccrap.study.kit", "scipy.stats", "matplotlib.backends.backend_pdf"


class Template:
    """The process that is copied. It ends with `close` or with this one, and so do its copies."""

    def __init__(self, folder: Path, env: dict[str, str]) -> None:
        self._lock, (self._orders, theirs) = threading.Lock(), Pipe()
        with theirs:
            # As in an ordinary kernel, the working folder joins the path only after the imports.
            code = "import sys; sys.path[:] = filter(None, sys.path); "
            code += f"from {__name__} import _serve; _serve({theirs.fileno()})"
            self.process = subprocess.Popen(
                [sys.executable, "-c", code],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,  # if it fails, an ordinary kernel will say why
                pass_fds=[theirs.fileno()],
                cwd=folder,
                env=env,
                start_new_session=True,
            )

    def copy(self, arguments: list[str], log: str) -> int | None:
        """Start a kernel, and return its process id; None if the template has failed."""
        with self._lock, suppress(OSError, EOFError):
            self._orders.send((arguments, log))
            return int(self._orders.recv())
        return None

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._orders.close()


class Forked(LocalProvisioner):
    """Launches a copy of `template`, or else an ordinary kernel."""

    template: Template

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        if pid := self.template.copy(cmd[cmd.index("-f") :], options["stderr"].name):
            vars(self).update(process=_Copy(pid, self.template), pid=pid, pgid=pid)
            return self.connection_info
        return await super().launch_kernel(cmd, **options)


class _Copy:
    """As much of a `Popen` as a provisioner needs."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, template: Template) -> None:
        self.pid, self._parent = pid, template.process

    def send_signal(self, number: int) -> bool:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)
            return True
        return False

    def poll(self) -> int | None:
        return None if self._parent.poll() is None and self.send_signal(0) else 0

    wait = poll


def _serve(descriptor: int) -> None:
    """Be the template, and in each copy of it a kernel."""
    gc.disable()
    # A kernel would see to these before its first cell; but the libraries read them on import.
    os.environ["JPY_PARENT_PID"] = str(os.getpid())
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    import_module("pandas").set_option("display.max_columns", 20)
    kernel = import_module("ipykernel.kernelapp")
    for name in _LIBRARIES:
        import_module(name)
    import_module("numba").njit(lambda: 0)()  # most of numba loads on its first use
    gc.freeze()
    gc.enable()

    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a copy that has ended is gone
    with Connection(descriptor) as orders:
        arguments, log = orders.recv()
        while os.fork():
            arguments, log = orders.recv()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.setsid()
        orders.send(os.getpid())
    import_module("numpy").random.seed()  # or all copies would draw the same unseeded numbers
    with open(log, "ab") as file:
        os.dup2(file.fileno(), sys.stderr.fileno())
    kernel.launch_new_instance(arguments)
