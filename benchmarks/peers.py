"""R's ExactMultinom, XNomial and fisher.test, and fisher-rxc, where installed."""

import shutil
import subprocess
import sys

import numpy as np

from corrchi2._typing import Array

# Each gives the exact p-value of Pearson's statistic.
CALLS = {
    "ExactMultinom": "multinom.test(x, p, stat='Chisq', timelimit=Inf)$pvals_ex[2]",
    "XNomial": "xmulti(x, p, detail=0, safety=Inf)$pChi",
}


def is_installed(package: str) -> bool:
    return in_r(package, np.array([1, 2]), np.array([0.5, 0.5])) != "not installed"


def in_r(
    package: str, counts: Array, p: Array, limit: int = 30
) -> tuple[float, float] | str:
    """Return the seconds and the p-value, or why there are none."""
    setup = (
        f"if (!require({package}, quietly=TRUE)) quit(status=3);"
        f"x <- c{tuple(counts.tolist())}; p <- c{tuple(p.tolist())};"
    )
    return _timed_in_r(setup, CALLS[package], limit)


def fisher_in_r(table: Array, limit: int = 10) -> tuple[float, float] | str:
    """Like `in_r`, for `fisher.test` at its default workspace."""
    setup = f"x <- matrix(c{tuple(table.T.ravel().tolist())}, {len(table)});"
    return _timed_in_r(setup, "fisher.test(x, conf.int=FALSE)$p.value", limit)


def fisher_rxc(table: Array, limit: int = 10) -> tuple[float, float] | str:
    """Like `in_r`, for the package fisher-rxc with a workspace of 800 MB."""
    script = (
        "import sys, time\n"
        "try: from fisher import exact\nexcept ImportError: sys.exit(3)\n"
        f"start = time.perf_counter(); value = exact({table.tolist()}, 200_000_000)\n"
        "print('', time.perf_counter() - start, value); sys.exit(value < 0)"
    )
    return _run([sys.executable, "-c", script], limit)


def _timed_in_r(setup: str, call: str, limit: int) -> tuple[float, float] | str:
    if not shutil.which("Rscript"):
        return "not installed"
    # R's clock ticks in milliseconds, so a quick call is repeated.
    script = (
        f"{setup} calls <- 0; start <- proc.time()[[3]];"
        f"repeat {{ value <- {call}; calls <- calls + 1;"
        "took <- proc.time()[[3]] - start; if (took > 0.1) break };"
        "cat('', took / calls, sprintf('%.17g', value))"
    )
    return _run(["Rscript", "-e", script], limit)


def _run(command: list[str], limit: int) -> tuple[float, float] | str:
    try:
        run = subprocess.run(command, capture_output=True, timeout=limit)
    except subprocess.TimeoutExpired:
        return f"over {limit} s"
    if run.returncode:
        return "not installed" if run.returncode == 3 else "failed"
    seconds, pvalue = map(float, run.stdout.split()[-2:])
    return seconds, pvalue
