"""The checker passes a paraboloid only where its rule is true."""

import itertools
import json
import math
from fractions import Fraction

import pytest

import certopt_nb as co

SQUARE = {"type": "box", "lower": [-1, -1], "upper": [1, 1]}
DISC = {"type": "ball", "center": [0, 0], "radius": 1, "norm": 2}
FACES = list(itertools.product((-1, 0, 1), repeat=2))  # also the middle of each


def by_faces(**changes):
    """Zeros in the middle of each face and a curvature of 1 keep f under 1 on the square."""
    faces = [{"face": face, "cells": [{"paraboloid": i}]} for i, face in enumerate(FACES)]
    claim = {"status": "certified", "lipschitz": None, "curvature": 1, "norm": 2, "scale": [1, 1]}
    claim |= {"assume": "global", "noise": None, "risk": 0.05, "best": 0, "x": FACES[0], "fun": 0}
    claim |= {"bound": 1, "gap": 9, "rows": 9} | changes
    claim["witness"] = {"lower": [-1, -1], "upper": [1, 1], "multipliers": None, "faces": faces}
    header = {"format": "certopt", "version": 2, "sense": "max", "domain": SQUARE}
    return [header, *({"x": x, "y": 0, "error": 0} for x in FACES), {"claim": claim}]


@pytest.fixture
def check(tmp_path):
    def check(records):
        (tmp_path / "run.jsonl").write_text("\n".join(map(json.dumps, records)))
        return co.verify(tmp_path / "run.jsonl")

    return check


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("norm", [1, 2, "inf"])
def test_the_bound_is_checked_to_the_last_place(check, sign, norm):
    exact = Fraction(0.1) + Fraction(0.7) / 2 * (Fraction(0.3) ** 2 + Fraction(1.1) ** 2)
    least = float(exact) if float(exact) >= exact else math.nextafter(float(exact), 1)
    for bound, holds in (least, True), (math.nextafter(least, 0), False):
        records = by_faces(curvature=0.7, scale=[0.3, 1.1], norm=norm, bound=sign * bound)
        records[0]["sense"], records[5]["error"] = "max" if sign > 0 else "min", 0.1
        assert check(records).ok is holds


def test_the_verdict_names_the_curvature_and_no_slope(check):
    assumed = str(check(by_faces()))
    assert "convex" in assumed and "norm" not in assumed


@pytest.mark.parametrize("face", [k for k in range(9) if k != 4])
def test_a_paraboloid_off_a_face_does_not_settle_it(check, face):
    records = by_faces(bound=5)
    assert check(records)
    records[-1]["claim"]["witness"]["faces"][face]["cells"] = [{"paraboloid": 4}]
    assert not check(records)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda header, claim, faces: faces.pop(),
        lambda header, claim, faces: faces.__setitem__(0, faces[1]),
        lambda header, claim, faces: faces[0].update(face=[-2, -1]),
        lambda header, claim, faces: faces[0].update(face=[-1]),
        lambda header, claim, faces: faces[4].update(cells=[]),
        lambda header, claim, faces: faces[4].update(cells=[None]),
        lambda header, claim, faces: faces[4].update(cells=[4]),  # a cone, with no slope
        lambda header, claim, faces: faces[4].update(cells=[[0, 0], {"paraboloid": 4}]),
        lambda header, claim, faces: faces[8].update(cells=[{"paraboloid": -1}]),
        lambda header, claim, faces: header.update(version=1),
        lambda header, claim, faces: header.update(domain=DISC | {"norm": "inf"}),
        lambda header, claim, faces: claim.update(assume="around_optimum"),
        lambda header, claim, faces: claim.update(curvature=-1),
        lambda header, claim, faces: claim.update(curvature=None, curvature_estimate=1),
        lambda header, claim, faces: claim.update(status="converged"),
    ],
)
def test_a_spoilt_witness_is_rejected(check, spoil):
    records = by_faces()
    spoil(records[0], records[-1]["claim"], records[-1]["claim"]["witness"]["faces"])
    assert not check(records)


@pytest.mark.parametrize(
    ("domain", "side", "holds"),
    [(SQUARE, 0.99, True), (SQUARE, 1, False), (DISC, 0.7, True), (DISC, 0.71, False)],
)
def test_without_faces_a_paraboloid_needs_a_cell_strictly_inside(check, domain, side, holds):
    header, *rows, last = by_faces(lipschitz=1, bound=2, x=[0, 0], rows=1)
    cells = [[0, -0.5], 0, [1, -0.5], 0, [0, side], [1, min(side, 0.9)], {"paraboloid": 0}, 0, 0]
    if side == 1:  # the cell runs to the edge
        cells = cells[:4] + cells[5:-1]
    del last["claim"]["witness"]["faces"]
    last["claim"]["witness"]["cells"] = cells
    assert check([header | {"domain": domain}, rows[4], last]).ok is holds
