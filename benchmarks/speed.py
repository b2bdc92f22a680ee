"""Measure speed and memory, and write benchmarks/results/speed.md."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from timeit import repeat, timeit

import numpy as np
from tabulate import tabulate

import ccrap
from benchmarks.plain import plain_loop
from ccrap.files import write_text
from ccrap.offline.models import build_model

LEVELS = [0.65, 0.75, 0.85, 0.95]
FRESH = """
import resource, sys, time
start = time.perf_counter()
import ccrap
imported = time.perf_counter()
def run(n):
    p = ccrap.sample_problem("uniform", n, ccrap.Risk({levels}))
    start = time.perf_counter()
    ccrap.solve_offline(p) if {job!r} == "SOCP" else ccrap.allocate(p, {job!r})
    return time.perf_counter() - start, p.revenue.nbytes + 2 * p.mean.nbytes
first, (seconds, size) = run(2000)[0], run({n})
try:  # on Linux, ru_maxrss would include the parent's peak
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
except OSError:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(imported - start, first, seconds, peak / size)
"""


def fresh(job: str, n: int, **env: str) -> list[float]:
    """Import time, first-call time, time at `n` and peak memory over input, in a new process."""
    command = [sys.executable, "-c", FRESH.format(levels=LEVELS, job=job, n=n)]
    return [float(x) for x in subprocess.check_output(command, env=os.environ | env).split()]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return names[0] if names else platform.machine()


def table(title: str, headers: str, rows: list) -> str:
    return f"## {title}\n\n{tabulate(rows, headers.split('|'), 'pipe', floatfmt='.4g')}"


def cvxpy_time(problem: ccrap.Problem, solver: str) -> float:
    return timeit(lambda: build_model(problem).program.solve(solver=solver), number=1)


def offline(p: ccrap.Problem) -> str:
    rows = []
    for model, solver in [("socp", "CLARABEL"), ("socp", "SCS"), ("lp", "HIGHS")]:
        ours = min(repeat(partial(ccrap.solve_offline, p, model), number=1))
        theirs = cvxpy_time(p.linearized() if model == "lp" else p, solver)
        rows.append([model, ours, solver, theirs, theirs / ours])
    return table("Offline solvers", "Model|Structured, s|cvxpy with|Its time, s|Ratio", rows)


def policies(p: ccrap.Problem) -> str:
    read = min(repeat(lambda: (p.revenue.sum(), p.mean.sum(), p.std.sum()), number=1))
    times = {x: min(repeat(partial(ccrap.allocate, p, x), number=1)) for x in ccrap.POLICIES}
    rows = []
    for name, ours in times.items():
        loop = partial(plain_loop, p, name if name in ccrap.PAPER_POLICIES else "alg3")
        live = ccrap.Allocator(p.capacity, p.risk, p.n, name)
        waits = [timeit(partial(live.decide, *r), number=1) for r in zip(p.revenue, p.mean, p.std)]
        state = sum(array.nbytes for array in live._rule.state.values())
        ratios = timeit(loop, number=1) / ours, ours / read, ours / times["alg3"]
        rows.append([name, 1e3 * ours, *ratios, 1e6 * np.median(waits), 1e3 * max(waits), state])
    headers = "Policy|ms|Plain loop over it|Over one read|Over alg3|Median decide, µs|"
    return table("Policies", headers + "Worst decide, ms|Allocator's state, bytes", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="a smoke test, only printed")
    parser.add_argument("--no-figures", action="store_true", help="skip `ccrap figures`")
    parser.add_argument("--figures", nargs=2, type=float, metavar=("COLD", "WARM"), help="seconds")
    args = parser.parse_args()
    n, sizes = (300, [1000]) if args.small else (15_000, [10**4, 10**5, 10**6])
    draw = partial(ccrap.sample_problem, "uniform", risk=ccrap.Risk(LEVELS))
    jobs = ["alg3"] if args.small else ["SOCP", "alg3", "guarded"]
    page = [
        f"Measured by `python -m benchmarks.speed` on {processor()}, {platform.system()}, "
        f"with {os.cpu_count()} cores and Python {platform.python_version()}. Inputs are uniform, "
        f"with m=4, k=5 and, unless stated, n={n}. Times are wall-clock: the best of five for the "
        "structured solver and `allocate` in the first two tables, else one run. cvxpy's include "
        "building the model. Policies outside the paper stand beside the plain loop of alg3. "
        "Peak memory is that of a fresh process, with the interpreter and the input.",
        offline(draw(n)),
        policies(draw(n)),
    ]
    rows = [[job, size, *fresh(job, size)[2:]] for job in jobs for size in sizes]
    page.append(table("Growth", "Job|n|s|Peak memory over input", rows))
    with tempfile.TemporaryDirectory() as folder:
        start = partial(fresh, n=10, NUMBA_CACHE_DIR=folder)
        rows = [[job, cache, *start(job)[:2]] for job in jobs for cache in ("cold", "warm")]
        page.append(table("Starting", "Job|numba cache|Import, s|First call, s", rows))
        if args.figures or not (args.no_figures or args.small):
            command = [sys.executable, "-m", "ccrap.cli", "figures", "--out", folder]
            cold = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "numba"))}
            run = partial(subprocess.check_call, command, env=cold)
            times = args.figures or repeat(run, number=1, repeat=2)
            estimate = 480 * cvxpy_time(draw(n if args.small else 8750), "CLARABEL")
            headers = "Cold, s|Warm, s|480 times Clarabel at the mean size, s"
            page.append(table("All figures", headers, [[*times, estimate]]))
    text = "\n\n".join(page) + "\n"
    print(text)
    if not args.small:
        write_text(Path(__file__).parent / "results" / "speed.md", text)


if __name__ == "__main__":
    main()
