"""The papers' two methods on all 34 problems, beside the reference counts."""

import certopt_nb as co
from bench.report import Chart, Report, geomean
from certopt_nb.problems import PROBLEMS, Problem

QUICK = ("hjl06", "sphere", "hj1", "cone3")


def evaluations(problem: Problem, method: str) -> int:
    """The evaluations that `method` takes to certify `problem`. A false gap is an error."""
    res = co.maximize(
        problem.f,
        problem.bounds,
        lipschitz=problem.lipschitz,
        eps=problem.eps,
        method=method,
        seed=0,
    )
    assert res.status == "certified", (problem.name, method, res.message)
    assert problem.maximum - res.fun <= res.gap + 1e-11, (problem.name, method)
    return res.nfev


def main() -> None:
    with Report("counts", "DOO and Piyavskii-Shubert: evaluations to a certificate") as report:
        report.text(
            "Each problem of `certopt_nb.problems` is run once to its `eps`, and the gap is held "
            "against its known maximum. The references are the problem's `doo_evals` and "
            "`piyavskii_evals`."
        )
        rows = []
        for name in QUICK if report.quick else PROBLEMS:
            p = PROBLEMS[name]
            doo, piyavskii = evaluations(p, "doo"), evaluations(p, "piyavskii")
            rows.append([name, p.dim, doo, p.doo_evals, piyavskii, p.piyavskii_evals])
        chart = Chart("evaluations", ["`doo`", "`piyavskii`"])
        report.table(
            ["problem", "d", "`doo`", "reference", "`piyavskii`", "reference"], rows, chart
        )
        doo, piyavskii = (geomean(row[k] / row[k + 1] for row in rows) for k in (2, 4))
        met = report.target("`doo` over its reference", doo, at_least=0.98, at_most=1.02)
        met &= report.target("`piyavskii` over its reference", piyavskii, at_most=1.05)
    assert met, "a method takes more evaluations than it should"


if __name__ == "__main__":
    main()
