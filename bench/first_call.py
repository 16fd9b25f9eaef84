"""What a first call costs: whole processes, with an empty cache and with a full one."""

import os
import resource
import subprocess
import sys
import tempfile

from bench.report import Chart, Report

PROGRAM = "import numpy as np, certopt_nb as co; print(co.maximize(lambda x: {}).nfev)"
LINE = "np.sin(x[0]) + np.sin(10 * x[0] / 3), [(0, 10)], lipschitz=4.34, eps=0.1"
WAVES = "0.6 * np.sin(5 * x[0]) * np.cos(3 * x[1]) + 0.3 * x[0], [(-1, 1)] * 2, lipschitz=4, "
JOBS = [("The README's example", LINE, 2), ("`cover` on a square", WAVES + "eps=0.22", 8)]


def process(job: str, cache: str, policy: str = "auto") -> tuple[float, int]:
    """The processor seconds of a fresh Python that does `job`, and its evaluations."""
    env = os.environ | {"NUMBA_CACHE_DIR": cache, "CERTOPT_COMPILE": policy}
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    count = int(subprocess.check_output([sys.executable, "-c", PROGRAM.format(job)], env=env))
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, count


def cold(job: str) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as empty:
        return process(job, empty)


def main() -> None:
    with Report("first_call", "The first call") as report:
        if report.quick:
            report.table(["job", "evaluations"], [[JOBS[0][0], cold(LINE)[1]]])
            return
        report.text(
            "Processor seconds for a whole process, imports included, as the best of three. "
            "The last column is one process that is made to compile all that it uses."
        )
        rows = []
        for name, job, most in JOBS:
            with tempfile.TemporaryDirectory() as full:
                compiling, count = process(job, full, "always")
                warm = min(process(job, full)[0] for _ in range(3))
            first = min(cold(job)[0] for _ in range(3))
            rows.append([name, count, first, warm, compiling])
            report.target(f"{name}: empty cache over full", first / warm, at_most=most)
        chart = Chart("processor seconds", ["empty cache", "full cache", "compiling"])
        report.table(["job", "evaluations", "empty cache", "full cache", "compiling"], rows, chart)


if __name__ == "__main__":
    main()
