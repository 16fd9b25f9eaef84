"""No sample beats a bound, the checker passes every true proof, and it passes no false one."""

import json
import math
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from expressions import NoValue, Unsure, in_arb, in_numpy, random_box, random_tree, samples

import certopt_nb as co
from certopt_nb.storage import checker, formula_checker

TREES, FIRST = (int(os.environ.get(f"FORMULA_{k}", v)) for k, v in [("TREES", 70), ("FIRST", 0)])


def random_run(seed):
    """Trees for an objective and perhaps a constraint, points of the domain, and the result."""
    rng = np.random.default_rng(seed)
    dim = 1 + seed % 3
    trees = [random_tree(rng, dim, depth) for depth in [1 + seed % 4] + [2] * (seed % 5 == 0)]
    lower, upper = random_box(rng, dim)
    bounds, points = list(zip(lower, upper, strict=True)), samples(rng, lower, upper, 40)
    if seed % 7 == 0:
        bounds[0], points[:, 0] = co.Integer(-3, 4), rng.integers(-3, 5, len(points))
    elif seed % 7 == 1:
        bounds[0], points[:, 0] = co.Log(1e-3, 10), 10 ** rng.uniform(-3, 1, len(points))
    f, *rest = (co.Formula(lambda x, tree=tree: in_numpy(tree, x)) for tree in trees)
    optimize = co.maximize if rng.random() < 0.5 else co.minimize
    keywords = {"eps": 1e-7, "max_evals": int(rng.choice([5, 60, 600])), "failures": "skip"}
    return trees, points, optimize(f, bounds, constraints=map(co.Constraint, rest), **keywords)


def test_random_trees(tmp_path):
    compared = proved = 0
    for seed in range(FIRST, FIRST + TREES):
        (tree, *constraints), points, res = random_run(seed)
        sign = 1 if res.sense == "max" else -1
        for x in points.tolist():
            value, *g = (in_arb(each, x) for each in (tree, *constraints))
            if not any(v is NoValue or v is Unsure for v in (value, *g)) and all(v <= 0 for v in g):
                compared += 1
                assert res.status != "infeasible" and not sign * value > sign * res.bound, seed
        if res.x is not None:
            value, *g = (in_arb(each, res.x.tolist()) for each in (tree, *constraints))
            assert not any(v is NoValue for v in (value, *g)), seed
            assert not any(v is not Unsure and v > 0 for v in g), seed
            if value is not Unsure and res.gap < math.inf:
                assert not sign * (res.bound - value) > res.gap * (1 + 1e-15), seed
        if res.gap < math.inf or res.status == "infeasible":
            res.save(tmp_path / "proof")
            assert (verdict := co.verify(tmp_path / "proof")), (seed, verdict)
            proved += 1
    assert compared > 15 * TREES and proved > 0.7 * TREES


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    """A proof with parts, faces and both rules of derivatives."""
    f = co.Formula(lambda x: np.sin(3 * x[0]) * np.cos(x[0] * x[1]) + x[2] * np.sin(5 * x[2]))
    path = tmp_path_factory.mktemp("proof") / "true.jsonl"
    co.maximize(f, [(0, 2), (0.5, 2), (0, 2)], eps=1e-9).save(path)
    return path.read_text().splitlines()


def part(claim):
    return claim["witness"]["cells"][0][1][0]


def lower_bounds(header, claim):
    claim["bound"] -= 1e-4
    part(claim)["bound"] -= 1e-4


def couple_the_parts(header, claim):
    node = next(node for node in claim["formula"]["nodes"] if node["op"] == "cos")
    node["op"], node["args"] = "mul", [node["args"][0], [len(claim["formula"]["constants"]) + 2]]


FORGERIES = {
    "a lower bound": lambda header, claim: claim.update(bound=claim["bound"] - 1e-4),
    "lower bounds throughout": lower_bounds,
    "a smaller gap": lambda header, claim: claim.update(gap=0.0),
    "a smaller eps": lambda header, claim: claim.update(eps=1e-20),
    "another value": lambda header, claim: claim.update(fun=claim["fun"] + 1),
    "another point": lambda header, claim: claim.update(x=[1.0, 1.0, 1.0]),
    "another sense": lambda header, claim: header.update(sense="min"),
    "a wider domain": lambda header, claim: header["domain"].update(upper=[2, 2, 9]),
    "a domain without x": lambda header, claim: header["domain"].update(upper=[2, 2, 1]),
    "an integer variable": lambda header, claim: header.update(variables=["integer"] * 3),
    "another formula": lambda header, claim: claim["formula"]["constants"].__setitem__(-1, 4.0),
    "coupled parts": couple_the_parts,
    "a missing part": lambda header, claim: claim["witness"]["cells"][0][1].pop(),
    "a missing cell": lambda header, claim: part(claim)["cells"].pop(),
    "one rule for all": lambda header, claim: part(claim).update(cells=[["second order"]]),
    "a false face": lambda _, claim: part(claim).update(cells=[["face", [-1, -1]], ["enclosure"]]),
    "undefined": lambda header, claim: claim["witness"].update(cells=[["undefined"]]),
    "infeasible": lambda header, claim: claim.update(status="infeasible"),
}


@pytest.mark.parametrize("name", [None, *FORGERIES])
def test_a_forged_proof_fails(name, lines, tmp_path):
    header, *rows, last = map(json.loads, lines)
    if name:
        FORGERIES[name](header, last["claim"])
    (path := tmp_path / "forged").write_text("\n".join(map(json.dumps, [header, *rows, last])))
    assert bool(co.verify(path)) == (name is None)


def test_copies_of_the_two_checkers_need_only_numpy_and_flint(lines, tmp_path):
    (tmp_path / "proof").write_text("\n".join(lines))
    shutil.copy(checker.__file__, tmp_path)
    shutil.copytree(formula_checker.__path__[0], tmp_path / "formula_checker")
    for absent, said in ("certopt_nb", "Verified"), ("flint", "certopt_nb[flint]"):
        program = f"import sys; sys.modules[{absent!r}] = None; import checker; "
        command = [sys.executable, "-c", program + "print(checker.verify('proof'))"]
        assert said in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
