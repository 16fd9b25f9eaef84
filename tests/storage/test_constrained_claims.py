"""The checker's rules for whole numbers, logarithms and constraints, at the edge of each."""

import json
import math

import pytest

import certopt_nb as co


def verdict(tmp_path, kind, ends, rows, cells, box=None, **claim):
    """A file on a line, whose rows are (x, y, g...). The first row is the best."""
    settings = {"lipschitz": 1, "norm": 2, "scale": [1], "assume": "global", "noise": None}
    domain = {"type": "box", "lower": [ends[0]], "upper": [ends[1]]}
    header = {"format": "certopt", "version": 2, "sense": "max", "variables": [kind]}
    witness = {"lower": [(box or ends)[0]], "upper": [(box or ends)[1]], "cells": cells}
    best = {"status": "budget", "best": 0, "x": [rows[0][0]], "fun": rows[0][1], "gap": 99}
    records = [
        header | {"domain": domain},
        *({"x": [x], "y": y, "error": 0, "g": g} for x, y, *g in rows),
        {"failed": {"x": [ends[0]], "reason": "It is no row."}},
        {"claim": settings | best | {"rows": len(rows), "witness": witness} | claim},
    ]
    (path := tmp_path / "claim.jsonl").write_text("\n".join(map(json.dumps, records)))
    return co.verify(path)


def test_a_cut_loses_fractions_and_no_whole_number(tmp_path):
    rows, cells = [(0, 0), (1, 0)], [[0, 0.5], 0, 1]
    assert verdict(tmp_path, "integer", (0, 1), rows, cells, bound=0)
    assert not verdict(tmp_path, "real", (0, 1), rows, cells, bound=0)
    assert not verdict(tmp_path, "integer", (0, 2), [(0, 0), (2, 0)], [[0, 1], 0, 1], bound=0.5)
    assert not verdict(tmp_path, "integer", (0, 1), [(0.5, 0)], [0], bound=5)


def test_a_point_settles_itself_alone(tmp_path):
    rows, cells = [(0, 1), (1, 2)], [[0, 0.5], {"point": 0}, {"point": 1}]
    assert verdict(tmp_path, "integer", (0, 1), rows, cells, bound=2, lipschitz=None)
    assert not verdict(tmp_path, "integer", (0, 1), rows, cells, bound=1.5, lipschitz=None)
    assert not verdict(tmp_path, "integer", (0, 2), rows, cells, bound=2, lipschitz=None)
    assert not verdict(tmp_path, "real", (0, 1), rows, cells, bound=2, lipschitz=None)


def test_a_logarithm_is_enclosed(tmp_path):
    below, above = math.log(2), math.nextafter(math.log(2), 1)  # the true one lies between
    assert verdict(tmp_path, "log", (1, 2), [(1, 0)], [0], (0, above), bound=0.7)
    assert not verdict(tmp_path, "log", (1, 2), [(1, 0)], [0], (0, below), bound=0.7)
    assert not verdict(tmp_path, "log", (1, 2), [(1, 0)], [0], (0, above), bound=below)
    assert not verdict(tmp_path, "log", (1, 2), [(1, 0)], [None], (0, above), bound=0.7)


@pytest.mark.parametrize(
    ("g", "constant", "holds"), [(1.001, 1, True), (1, 1, False), (9, None, False), (9, 9, False)]
)
def test_an_infeasible_ball_is_open(g, constant, holds, tmp_path):
    rows, cells = [(0, 0, -1), (2, 2, g)], [[0, 1], 0, {"infeasible": 1, "constraint": 0}]
    claim = {"bound": 1, "constraints": [{"lipschitz": constant}]}
    assert bool(verdict(tmp_path, "real", (0, 2), rows, cells, **claim)) == holds


def test_the_best_point_must_be_feasible(tmp_path):
    claim = {"bound": 1, "constraints": [{"lipschitz": 1}]}
    assert verdict(tmp_path, "real", (0, 1), [(0, 0, 0)], [0], **claim)
    assert not verdict(tmp_path, "real", (0, 1), [(0, 0, 5e-324)], [0], **claim)


def test_infeasibility_rests_on_the_constraints_alone(tmp_path):
    claim = {"status": "infeasible", "x": None, "bound": None, "gap": None}
    claim["constraints"] = [{"lipschitz": 1}]
    ball = {"infeasible": 0, "constraint": 0}
    assert verdict(tmp_path, "real", (0, 1), [(0, -9, 2)], [ball], **claim)
    assert not verdict(tmp_path, "real", (0, 1), [(0, -9, 2)], [0], **claim)
    assert not verdict(tmp_path, "real", (0, 1), [(0, -9, 2), (1, -9, 0)], [ball], **claim)
    assert verdict(tmp_path, "integer", (0, 0), [(0, -9, 1)], [{"point": 0}], **claim)
    assert not verdict(tmp_path, "integer", (0, 0), [(0, -9, 1e-300)], [{"point": 0}], **claim)
