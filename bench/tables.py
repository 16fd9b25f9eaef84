"""How the time and memory of `certopt certify` grow with the rows of its table."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bench.report import Report
from certopt_nb.cli.columns import read_table
from certopt_nb.cli.spreadsheet import MAX_LINES

FLAGS = "--maximize y --bounds a=0:1 --bounds b=0:1 --lipschitz 20"


def write(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("a,b,y\n")
        for start in range(0, rows, 10_000):
            a, b = rng.random((2, min(10_000, rows - start)))
            np.savetxt(file, np.c_[a, b, np.sin(13 * a) * np.cos(11 * b)], "%.17g", ",")


def certify(path: Path, status: int) -> tuple[float, float]:
    """The processor seconds and the peak megabytes of the whole command."""
    command = [sys.executable, "-m", "certopt_nb.cli.main", "certify", str(path), *FLAGS.split()]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, ending, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ending)
    assert process.returncode == status
    return used.ru_utime + used.ru_stime, used.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main() -> None:
    with Report("tables", "Large tables") as report, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.csv")
        write(path, 1000)
        if report.quick:
            read = len(read_table(path, ["a", "b"], ["y"]).values)
            assert read == 1000
            report.table(["rows written", "rows read"], [[1000, read]])
            return
        certify(path, 0)  # compiles the engine, if nothing has yet
        report.text(
            "`certopt certify` on a CSV file of random points in two dimensions, with 17 digits a "
            "number. Processor time and peak memory are those of the whole command."
        )
        rows = []
        for count in 10_000, 100_000, 1_000_000:
            write(path, count)
            rows.append([count, "certified", *certify(path, 0)])
        write(path, MAX_LINES + 1)
        refused = [MAX_LINES + 1, "refused", *certify(path, 2)]
        report.table(["rows", "outcome", "seconds", "MB"], [*rows, refused])
        report.target("Time for ten times the rows", rows[2][2] / rows[1][2], at_most=14)
        report.target("Memory for ten times the rows", rows[2][3] / rows[1][3], at_most=11)


if __name__ == "__main__":
    main()
