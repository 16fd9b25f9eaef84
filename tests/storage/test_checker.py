"""The checker passes true claims, and no claim that is false, damaged or beyond it."""

import ast
import copy
import itertools
import json
import math
import random
import shutil
import subprocess
import sys
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import pytest

import certopt_nb as co
from certopt_nb.storage import checker
from certopt_nb.storage.checker import verify

SQUARE = {"type": "box", "lower": [-1, -1], "upper": [1, 1]}
DISC = {"type": "ball", "center": [0, 0], "radius": 1, "norm": 2}
TRIANGLE = {"type": "polytope", "A": [[-1, 0], [0, -1], [1, 1]], "b": [0, 0, 1]}
MULTIPLIERS = [[0, 1, 1], [1, 0, 1], [1, 0, 0], [0, 1, 0]]


def by_hand(domain=SQUARE, cells=(0,), points=((0, 0),), values=(0,), sense="max", **changes):
    """A file's records. As they stand: f(0, 0) = 0 and L = 1 keep f under 1.5 on the square."""
    rows = [{"x": list(x), "y": y, "error": 0} for x, y in zip(points, values, strict=True)]
    witness = {"lower": [-1, -1], "upper": [1, 1], "multipliers": MULTIPLIERS, "cells": list(cells)}
    claim = {"status": "certified", "lipschitz": 1, "norm": 2, "scale": [1, 1], "assume": "global"}
    claim |= {"noise": None, "risk": 0.05, "best": 0, "x": list(points[0]), "fun": values[0]}
    claim |= {"bound": 1.5, "gap": 9, "rows": len(rows), "witness": witness}
    header = {"format": "certopt", "version": 1, "sense": sense, "domain": domain}
    return copy.deepcopy([header, *rows, {"claim": claim | changes}])


@pytest.fixture
def check(tmp_path):
    def check(records):
        path = tmp_path / "run.jsonl"
        text = records if isinstance(records, str) else "\n".join(map(json.dumps, records))
        path.write_text(text)
        return verify(path)

    return check


def least_float_above(exact):
    value = float(exact)
    return value if value >= exact else math.nextafter(value, math.inf)


@pytest.mark.parametrize("p", [1, 2, 3, 1.5, 1.1, 17, 1000.25, "inf"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_is_checked_to_the_last_place(check, p, sign):
    with localcontext(prec=80):
        sides = Decimal("1.25"), Decimal("1.3125")  # from (0.25, -0.75), scaled by (1, 0.75)
        q = Decimal(p)
        reach = max(sides) if p == "inf" else sum(t**q for t in sides) ** (1 / q)
    bound = least_float_above(Fraction(reach))
    sense = "max" if sign > 0 else "min"
    for value, holds in (bound, True), (math.nextafter(bound, 0), False):
        claim = {"norm": p, "scale": [1, 0.75], "bound": sign * value}
        assert check(by_hand(points=[(0.25, -0.75)], sense=sense, **claim)).ok is holds


def test_powers_are_enclosed():
    rng = random.Random(0)
    for _ in range(200):
        u, p = rng.random(), 1 + rng.expovariate(0.3)
        with localcontext(prec=150):
            truth = Fraction(Decimal(u) ** Decimal(p))
        ratio = u.as_integer_ratio()
        low, high = (checker._power(*ratio, p, up) for up in (False, True))
        assert low <= truth * 2**128 <= high < low + 2**64


def test_an_error_counts_in_the_cone_and_in_the_gap(check):
    for bound, gap, holds in (1.75, 2, True), (1.5, 2, False), (1.75, 1.99, False):
        records = by_hand(bound=bound, gap=gap)
        records[1]["error"] = 0.25
        assert check(records).ok is holds


def test_a_resumed_journal_is_judged_by_its_last_claim(check):
    header, row, claim = by_hand()
    earlier = [header, row, by_hand(bound=0)[-1], {"settings": {}}, {"partial": {}}]
    assert check([*earlier, claim]) and not check([header, row, claim, {"settings": {}}])
    assert "replace" in str(check(by_hand(errors=[0.01])))
    assert not check(by_hand(errors=[0.25])) and not check(by_hand(errors=[0, 0]))
    assert not check([header, row, {"claim": claim["claim"] | {"values": [0.25], "fun": 0.25}}])


def test_a_ball_is_bounded_through_its_centre_only_in_its_own_norm(check):
    assert check(by_hand(DISC, bound=1))
    assert not check(by_hand(DISC, bound=math.nextafter(1, 0)))
    assert not check(by_hand(DISC, bound=1, norm=1))
    assert not check(by_hand(DISC, bound=1.9, scale=[1, 2]))
    assert not check(by_hand(DISC, bound=1.2, points=[(0.25, 0)]))


@pytest.mark.parametrize("p", [1, 1.5, 2])
def test_a_cell_that_touches_the_domain_does_not_miss_it(check, p):
    for cut, holds in (1, False), (math.nextafter(1, 2), True):
        records = by_hand(DISC | {"norm": p}, [[0, cut], 0, None], bound=3)
        records[-1]["claim"]["witness"]["upper"] = [2, 1]
        assert check(records).ok is holds
    assert check(by_hand(TRIANGLE, [[0, -5e-324], None, 0]))
    assert "meets the domain" in check(by_hand(TRIANGLE, [[0, 0], None, 0])).message


@pytest.mark.parametrize(
    ("domain", "outside"),
    [(SQUARE, (math.nextafter(1, 2), 0)), (DISC, (0.6, 0.8)), (TRIANGLE, (0.1, 0.9))],
)
def test_a_point_outside_by_a_rounding_is_neither_cone_nor_best(check, domain, outside):
    points = [(0, 0), outside]
    assert "outside" in check(by_hand(domain, [1], points, [0, -5])).message
    assert "outside" in check(by_hand(domain, [1], points[::-1], [1, 0])).message


@pytest.mark.parametrize(
    "first", [[0, 0, 0], [0, 0, 0.25], [-1, 0, 0], [0, 0.5, 0.5], [0, 1], None]
)
def test_multipliers_must_prove_the_box(check, first):
    records = by_hand(TRIANGLE)
    records[-1]["claim"]["witness"]["upper"] = [0.75, 1]
    records[-1]["claim"]["witness"]["multipliers"][0] = first
    assert not check(records)


@pytest.mark.parametrize(
    ("records", "why"),
    [
        (by_hand(cells=[]), "do not cover"),
        (by_hand(cells=[0, 0]), "more cells"),
        (by_hand(cells=[None]), "meets the domain"),
        (by_hand(cells=[-1]), "no evaluation -1"),
        (by_hand(cells=[[0, 2], 0, 0]), "misses its cell"),
        (by_hand(cells=[[-1, 0], 0, 0]), "misses its cell"),
        (by_hand(points=[(0, 0), (1, 1)], values=[0, 2]), "beyond the bound"),
        (by_hand(SQUARE | {"type": "torus"}), "cannot be checked"),
        (by_hand(norm=0.5), "not a norm"),
        (by_hand(lipschitz=-1), "negative"),
        (by_hand(lipschitz="1"), "number"),
        (by_hand(bound=math.inf), "not finite"),
        (by_hand(eps=1), "above eps"),
        (by_hand(fun=1), "differs"),
        (by_hand(x=[1, 1]), "differs"),
        (by_hand(rows=2), "another number"),
        (by_hand(status="refuted"), "refuted"),
        (by_hand(gap=None, witness=None), "no finite gap"),
        ([*by_hand(), by_hand()[1]], "does not end on a claim"),
        ([by_hand()[0] | {"version": 3}, *by_hand()[1:]], "only versions 1 and 2"),
    ],
)
def test_a_faulty_claim_is_rejected_with_its_reason(check, records, why):
    verdict = check(records)
    assert not verdict and why in verdict.message and not verdict.trusted


def test_no_truncated_or_foreign_file_passes(check, tmp_path):
    whole = "\n".join(map(json.dumps, by_hand()))
    assert check(whole) and check("\ufeff" + whole.replace("\n", "\r\n") + "\r\n\r\n")
    foreign = ["[]", "null", "x,y\n1,2", "[" * 10**5, whole + '\n{"x": [0', whole + "\n{}"]
    for text in itertools.chain((whole[:n] for n in range(len(whole))), foreign):
        assert not check(text)
    assert not verify(tmp_path / "absent") and not verify(tmp_path)


def test_the_verdict_names_what_it_trusts(check):
    text = str(check(by_hand(lipschitz=0.75, noise=0.1, assume="around_optimum")))
    for words in "constant 0.75", "around the optimum", "values", "errors", "1 - 0.05":
        assert words in text


def test_a_copy_runs_with_the_standard_library_alone(check, tmp_path):
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text())))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {a.name for node in nodes if isinstance(node, ast.Import) for a in node.names}
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names
    shutil.copy(checker.__file__, tmp_path)
    for bound, status in (1.5, 0), (1.4, 1):
        check(by_hand(bound=bound))
        command = [sys.executable, "-I", "-S", "checker.py", "run.jsonl"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == status and "erified" in run.stdout


DOMAINS = {
    "box": [(-1, 1), (0.1, 0.7), (2, 2)],
    "ball": co.Ball([0.1, 0.2], 0.7),
    "diamond": co.Ball([0.1, 0.2], 0.7, norm=1),
    "polytope": co.Polytope([[-1, 0.1], [0.2, -1], [0.7, 0.9]], [0.3, 0.3, 1]),
}


@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("domain", DOMAINS)
def test_a_real_run_passes_and_each_forgery_of_it_fails(check, tmp_path, domain, p):
    optimize, path = co.minimize if p in (1, 2) else co.maximize, tmp_path / "saved.jsonl"
    known = {"lipschitz": 6, "norm": p, "error": 0.001, "max_evals": 40}
    optimize(lambda x: math.sin(3 * x[0]) * math.cos(2 * x[1]), DOMAINS[domain], **known).save(path)
    assert verify(path), verify(path).message
    for forgery in "value", "cell", "gap", "domain":
        header, *rows, last = records = [json.loads(line) for line in path.read_text().splitlines()]
        claim, shape = last["claim"], header["domain"]
        cells = claim["witness"]["cells"]
        if forgery == "value":
            row = rows[next(i for i in cells if isinstance(i, int) and i != claim["best"])]
            row["y"] = claim["bound"]
        elif forgery == "cell":
            del cells[len(cells) // 2]
        elif forgery == "gap":
            claim["gap"] *= 0.999
        elif domain == "box":
            shape["upper"][0] += 0.01
        elif domain == "polytope":
            shape["b"][2] += 0.01
        else:
            shape["radius"] += 0.01
        assert not check(records), forgery
