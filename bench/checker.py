"""How long the exact checker takes on runs of 10,000 evaluations in two dimensions."""

import json
import math
import tempfile
import time
from pathlib import Path

import certopt_nb as co
from bench.report import Chart, Report

SQUARE = [(0, 1), (0, 1)]
CASES = {
    "`piyavskii`, box": (SQUARE, {"method": "piyavskii"}),
    "`doo`, box": (SQUARE, {"method": "doo"}),
    "`piyavskii`, disc": (co.Ball([0.5, 0.5], 0.5), {"method": "piyavskii"}),
    "`piyavskii`, triangle": (
        co.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1]),
        {"method": "piyavskii"},
    ),
    "`piyavskii`, box, 1.5-norm": (SQUARE, {"method": "piyavskii", "norm": 1.5}),
}


def waves(x):
    return math.sin(13 * x[0]) * math.cos(11 * x[1])


def main() -> None:
    with Report("checker", "The checker") as report, tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder, "run.jsonl"), []
        evaluations = 100 if report.quick else 10_000
        report.text(
            f"Each run makes {evaluations:,} evaluations of `sin(13 x) cos(11 y)` with "
            "`lipschitz=20` and is saved. The time is the processor time of `co.verify`, "
            "reading the file included."
        )
        for name, (bounds, keywords) in CASES.items():
            result = co.maximize(waves, bounds, lipschitz=20, max_evals=evaluations, **keywords)
            result.save(path)
            start = time.process_time()
            verdict = co.verify(path)
            seconds = time.process_time() - start
            assert verdict and result.nfev == evaluations, verdict.message
            cells = json.loads(path.read_text().splitlines()[-1])["claim"]["witness"]["cells"]
            rows.append([name, (len(cells) + 1) // 2, None if report.quick else seconds])
        chart = Chart("seconds to verify", ["seconds"])
        report.table(["run", "cells", "seconds"], rows, chart)
        if not report.quick:
            report.target("Seconds to verify, slowest run", max(row[2] for row in rows), at_most=10)


if __name__ == "__main__":
    main()
