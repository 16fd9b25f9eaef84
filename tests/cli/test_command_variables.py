"""Integer and log variables, failures and constraints, on the command line and in tables."""

import json
import math
import os
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import certopt_nb as co
from certopt_nb.cli.main import main

MODEL = """
import math
import numpy as np

def f(x):
    return x[0]

def cap(x):
    return x[0] - 0.6

def both(x):
    return x[0], 10 * x[0]

def rows(X):
    return np.column_stack([X[:, 0], 10 * X[:, 0]])

def offset(x):
    return x[0], 1e9 + x[0]

def verdict(x):
    return x[0], x[0] < 0.5

def patchy(x):
    return 1 / 0 if x[0] == 1 else math.nan if x[0] == 2 else x[0]
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs a shell")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("design.py").write_text(MODEL)

    def run(line, table=None, plain=False):
        if table:
            Path("t.csv").write_text(table)
        status = main([*shlex.split(line), *["--json"] * (not plain)])
        out, err = capsys.readouterr()
        fields = json.loads(out, parse_constant=pytest.fail) if out and not plain else None
        return SimpleNamespace(status=status, out=out, err=err, json=fields)

    return run


@pytest.mark.parametrize("constant", ["", "--lipschitz 2"])
def test_integer_and_log_variables(run, constant):
    bounds = "--bounds n=1:4:int --bounds r=1e-3:1:log"
    formula = "--formula 'abs(n - 2.4) + abs(log(r / 0.01))'"
    ran = run(f"minimize {formula} {bounds} {constant} --eps 0.3 --save s.jsonl")
    assert ran.status == 0 and ran.json["bound"] <= 0.4 <= ran.json["fun"] + 1e-12
    n, r = ran.json["x"]
    assert n in (2, 3) and abs(math.log(r / 0.01)) <= 0.3
    assert run("verify s.jsonl").json["ok"]


@pytest.mark.parametrize(
    "words",
    [
        "--formula x --subject-to '10*x <= 6'",
        "--formula x --subject-to '-x>=-0.6'",
        "--formula x --subject-to design.py:cap:1.5",
        "design.py:f --lipschitz 1.5 --subject-to '0.1 <= x <= 0.6'",
        "design.py:f --lipschitz 1.5 --subject-to design.py:cap:1.5",
        "design.py:both --lipschitz 1.5 --constraint-column 'stress<=6:15'",
        "design.py:rows --vectorized --lipschitz 1.5 --constraint-column 'stress<=6:15'",
        pytest.param(
            "--command 'echo {x} -{x}' --lipschitz 1.5 --constraint-column 'room>=-0.6:1.5'",
            marks=posix,
        ),
    ],
)
def test_each_kind_of_constraint(run, words):
    ran = run(f"maximize {words} --bounds x=0:1 --eps 0.05 --save s.jsonl")
    assert ran.status == 0 and 0.55 <= ran.json["x"][0] <= 0.6 <= ran.json["bound"]
    assert run("verify s.jsonl").json["ok"]


def test_a_constraint_with_no_constants(run):
    words = "maximize design.py:both --bounds x=0:1 --constraint-column stress<=6 --seed 0"
    ran = run(f"{words} --max-evals 12")
    assert ran.status == 0 and 0.4 < ran.json["x"][0] <= 0.6 and ran.json["gap"] is None
    unlimited = run(f"{words} --lipschitz 1 --eps 0.1")
    assert unlimited.status == 2 and ":L" in unlimited.err and "co." not in unlimited.err


@pytest.mark.parametrize("objective", ["--formula x", "design.py:f --lipschitz 1"])
def test_infeasible(run, objective):
    words = f"maximize {objective} --bounds x=0:1 --subject-to x^2>=2 --eps 0.1"
    ran = run(f"{words} --save s.jsonl")
    assert (ran.status, ran.json["status"], ran.json["x"]) == (1, "infeasible", None)
    assert run("verify s.jsonl").status == 0
    assert "infeasible" in run(words, plain=True).out


@pytest.mark.parametrize("kind", ["int", "log"])
def test_a_linear_constraint_on_the_new_variables(run, kind):
    words = f"design.py:f --bounds x=1:9:{kind} --constraint x=2:9 --lipschitz 9 --eps 0.5"
    ran = run(f"maximize {words}")
    assert ran.status == 0 and 4 <= ran.json["x"][0] <= 4.5


def test_a_function_that_fails(run):
    words = "maximize design.py:patchy --bounds n=0:3:int --max-evals 9 --seed 0"
    ran = run(f"{words} --failures skip")
    assert (ran.status, ran.json["x"], ran.json["failures"], ran.json["gap"]) == (0, [3], 2, None)
    stopped = run(f"{words} --x0 1")
    assert stopped.status == 1 and "--failures skip" in stopped.err


@posix
@pytest.mark.parametrize("workers", [1, 2])
def test_a_simulator_that_exits_hangs_or_prints_nan(run, workers):
    Path("sim").write_text("case $1 in 1) exit 4;; 2) sleep 99;; 3) echo NaN;; *) echo $1;; esac")
    words = "maximize --command 'sh sim {n}' --bounds n=0:4:int --failures skip --timeout 1.5"
    words += f" --max-evals 9 --workers {workers} --journal j.jsonl"
    ran = run(words)
    assert (ran.status, ran.json["x"], ran.json["nfev"], ran.json["failures"]) == (0, [4], 5, 3)
    assert "\n" not in ran.json["message"] and "Waiting" not in ran.err
    reasons = " ".join(co.load("j.jsonl").history.reasons)
    assert all(why in reasons for why in ("exit status 4", "timed out", "'NaN'"))
    assert run(words).json["nfev"] == 5


TABLE = """\
n,y,stress,state
0,1,5,COMPLETE
1,4,20,COMPLETE
2,failed,,
3,9,1,FAIL
4,NaN,,
5,2,nan,
6,,,
2.5,50,0,
7,8,0,PRUNED
20,1,1,
"""
PROBLEM = "--bounds n=0:9:int --constraint-column stress<=10:20 --failures skip"


def test_every_row_is_accounted_for(run):
    ran = run(f"certify t.csv --maximize y {PROBLEM} --lipschitz 4 --save s.jsonl", TABLE)
    table = ran.json["table"]
    assert (table["used"], table["failed"], table["pending"]) == (2, [4, 5, 6, 7], [8])
    assert table["outside"] == [9, 11] and table["left_out"][0]["rows"] == [10]
    assert "rows 4, 5, 6, 7" in ran.err and "whole number, and not used: row 9" in ran.err
    assert (ran.json["x"], ran.json["failures"]) == ([0], 4) and 36 <= ran.json["bound"] < 36.1
    assert run("verify s.jsonl").json["ok"]
    refused = run("certify t.csv --maximize y --bounds n=0:9 --lipschitz 4")
    assert refused.status == 2 and "Row 4" in refused.err and "--failures skip" in refused.err


@pytest.mark.parametrize("constant", ["", "--lipschitz 4"])
def test_suggestions_are_whole_and_untried(run, constant):
    ran = run(f"suggest t.csv --maximize y {PROBLEM} {constant} -n 3", TABLE, plain=True)
    assert ran.status == 0 and sorted(ran.out.split()[1:]) == ["7,,,", "8,,,", "9,,,"]


def test_a_run_goes_on_from_such_a_table(run):
    words = f"maximize design.py:both {PROBLEM} --data t.csv y --max-evals 20 --journal j.jsonl"
    for _ in range(2):
        ran = run(words, "n,y,stress\n0,0,0\n2,2,20\n3,crashed,\n")
        assert (ran.json["x"], ran.json["nfev"], ran.json["failures"]) == ([1], 7, 1)


def test_a_table_of_every_point_needs_no_constant(run):
    words = "t.csv --minimize y --bounds n=1:3:int"
    ran = run(f"certify {words} --subject-to n>=1.5", "n,y\n1,0\n2,7\n3,5\n")
    assert (ran.status, ran.json["x"], ran.json["gap"]) == (0, [3], 0)
    for action in "certify", "suggest":
        ran = run(f"{action} {words} --constraint-column y>=8")
        assert (ran.status, ran.json["status"], ran.json["x"]) == (1, "infeasible", None)


def test_a_condition_with_no_comparison_is_at_most_zero(run):
    line = "maximize --formula x --bounds x=0:1 --eps 1e-6 --json --subject-to "
    assert json.loads(run(line + "x-0.25").out)["fun"] == pytest.approx(0.25, abs=1e-6)


def test_a_log_column_has_plain_values(run):
    words = "t.csv --maximize y --bounds r=1e-4:1:log"
    ran = run(f"certify {words} --lipschitz 1", "r,y\n0.003,0\n0.07,-1\n")
    assert ran.json["x"] == [0.003] and ran.json["bound"] == pytest.approx(np.log(30), rel=2e-3)
    assert run(f"suggest {words} --lipschitz 1").json["suggestions"] == [[1e-4]]
    refuted = run(f"certify {words} --lipschitz 0.1")
    assert refuted.status == 3 and refuted.json["table"]["conflict"] == [2, 3]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--bounds n=0.5:3:int", "n=0.5:3:int needs whole numbers"),
        ("--bounds r=0:1:log", "r=0:1:log has no logarithm"),
        ("--bounds n=0:1:float", "n=1:8:int"),
        ("--bounds n=0:3:int --curvature 1", "an :int variable"),
        ("--bounds x=0:1 --subject-to x==1", "equality"),
        ("--bounds x=0:1 --subject-to x<1", "<= or >="),
        ("--bounds x=0:1 --subject-to (x<=.5)*2", "must be a comparison"),
        ("--bounds x=0:1 --subject-to 'x<=1 and x-.5'", "must be a comparison"),
        ("--bounds x=0:1 --subject-to 'not x<=1'", "Turn the inequality"),
        ("--bounds x=0:1 --subject-to z<=1", "uses 'z'"),
        ('--bounds x=0:1 --subject-to \'open("made", "w") <= 1\'', "calls 'open'"),
        ("--bounds x=0:1 --subject-to x<=1:-2", "lipschitz"),
        ("--bounds x=0:1 --constraint-column stress<5", "stress<=250"),
    ],
)
def test_bad_input(run, words, said):
    ran = run(f"maximize design.py:f {words} --max-evals 3")
    assert ran.status == 2 and said in ran.err and not Path("made").exists()


@pytest.mark.parametrize(
    "words",
    [
        "design.py:f --subject-to 10*x<={}",
        "design.py:both --constraint-column stress<={}:15",
        "design.py:f --bounds r=1:1:log --constraint x=10:{}",
    ],
)
def test_a_journal_refuses_another_limit(run, words):
    line = f"maximize --bounds x=0:1 {words} --lipschitz 1.5 --eps 0.05 --journal j.jsonl"
    first = run(line.format(3))
    assert first.status == 0 and run(line.format(3.0)).json["nfev"] == first.json["nfev"]
    before, refused = Path("j.jsonl").read_bytes(), run(line.format(9))
    assert refused.status == 2 and "another constraint" in refused.err
    assert Path("j.jsonl").read_bytes() == before and run("verify j.jsonl").json["ok"]


def test_suggest_gives_the_points_that_are_left(run):
    ran = run("suggest t.csv --maximize y --bounds n=1:3:int -n 3", "n,y\n1,4\n2,\n")
    assert ran.status == 0 and ran.json["suggestions"] == [[3]]
    assert "no other to suggest" in ran.json["message"]


def test_a_large_limit_does_not_refute_a_true_constant(run):
    line = "maximize design.py:offset --bounds x=0:1 --lipschitz 1 --eps 0.01 --journal j"
    for _ in range(2):
        assert run(f"{line} --constraint-column 's<=1000000000.25:1'").status == 0
    assert co.verify("j") and co.load("j").bound >= 0.25


def test_a_measured_quantity_may_not_be_a_truth_value(run):
    answer = run("maximize design.py:verdict --bounds x=0:1 --max-evals 9 --constraint-column ok")
    assert answer.status == 1 and "True or False" in answer.err


def test_a_refuted_constraint_is_not_blamed_on_the_flag_of_f(run):
    words = "t.csv --maximize y --bounds x=0:1 --lipschitz 1 --constraint-column s<=5:2"
    ran = run(f"certify {words}", "x,y,s\n0,0,0\n1,1,9\n")
    assert "The constant 2 of constraint 0" in ran.json["message"]
