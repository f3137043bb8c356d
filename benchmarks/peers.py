"""R's ExactMultinom and XNomial, where Rscript finds them installed."""

import shutil
import subprocess

from corrchi2._typing import Array

# By statistic: a lambda, or "probability".
CALLS = {
    "ExactMultinom": {
        key: f"multinom.test(x, p, stat='{name}', timelimit=Inf)$pvals_ex[{place}]"
        for key, name, place in [
            ("probability", "Prob", 1),
            (1, "Chisq", 2),
            (0, "LLR", 3),
        ]
    },
    "XNomial": {
        key: f"xmulti(x, p, detail=0, safety=Inf)${name}"
        for key, name in [("probability", "pProb"), (1, "pChi"), (0, "pLLR")]
    },
}


def in_r(
    package: str, counts: Array, p: Array, statistic: float | str = 1, limit: int = 30
) -> tuple[float, float] | str:
    """Return the seconds and the p-value, or why there are none."""
    if not shutil.which("Rscript"):
        return "not installed"
    # R's clock ticks in milliseconds, so a quick call is repeated.
    script = (
        f"if (!require({package}, quietly=TRUE)) quit(status=3);"
        f"x <- c{tuple(counts.tolist())}; p <- c{tuple(p.tolist())};"
        "calls <- 0; start <- proc.time()[[3]];"
        f"repeat {{ value <- {CALLS[package][statistic]}; calls <- calls + 1;"
        "took <- proc.time()[[3]] - start; if (took > 0.1) break };"
        "cat('', took / calls, sprintf('%.17g', value))"
    )
    try:
        run = subprocess.run(
            ["Rscript", "-e", script], capture_output=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return f"over {limit} s"
    if run.returncode:
        return "not installed" if run.returncode == 3 else "failed"
    seconds, pvalue = map(float, run.stdout.split()[-2:])
    return seconds, pvalue
