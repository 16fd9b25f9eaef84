"""The command as a user meets it: answers, exit statuses, strict JSON, bad input and Ctrl-C."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import certopt_nb as co
from certopt_nb.cli.main import main

MODEL = """
import atexit, math, os, random, sys, time
from neighbour import PEAK

def f(x):
    return -math.dist(x, PEAK[: len(x)])

def many(X):
    return [f(x) for x in X]

def loud(x):
    print("python"), os.write(1, b"compiled\\n"), atexit.register(print, "leaving")
    return f(x)

def coarse(x, accuracy):
    return f(x) + accuracy * math.sin(50 * x[0])

def cost(accuracy):
    return 1 / accuracy

def noisy(x, rng=random.Random(0)):
    return f(x) + rng.uniform(-0.01, 0.01)

def raises(x):
    return f(x) if x[0] == 0.5 else 1 / 0

def leaves(x):
    return f(x) if x[0] == 0.5 else sys.exit(0)

def nan(x):
    return f(x) if x[0] == 0.5 else math.nan

def hangs(x):
    if x[0] != 0.5:
        with open("pids", "a") as file:
            print(os.getpid(), file=file)
        time.sleep(100)
    return f(x)

def two(x, y):
    return x

if __name__ == "__main__":
    raise SystemError
"""
LINE = "--bounds x=0:1 --lipschitz 1 --eps 0.01 --method piyavskii"  # which starts at 0.5
TABLE = "trials.csv --maximize y --bounds x=0:4 --lipschitz 1"
posix = pytest.mark.skipif(os.name != "posix", reason="needs a shell and signals")


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("model.py").write_text(MODEL)
    Path("neighbour.py").write_text("PEAK = 0.3, -0.2\n")
    Path("broken.py").write_text("import math\nmath.sqrt(-1)\n")
    Path("trials.csv").write_text("x,y,err,n\n1,0,0.5,1\n3,1,0,100\n")


@pytest.fixture
def run(capsys):
    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        fields = strict(out) if out and "--json" in line else None
        return SimpleNamespace(status=status, out=out, err=err, json=fields)

    return run


def start(line, **how):
    command = [sys.executable, "-m", "certopt_nb.cli.main", *shlex.split(line)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **how
    )


def test_the_demo_certifies_the_solar_cycle(run):
    answer = run("demo --json").json
    assert answer["period"] == pytest.approx(10.998, abs=2e-3) and answer["gap"] <= 0.01
    assert answer["fun"] == pytest.approx(30.08, abs=0.01)


def test_help_and_version_load_nothing_heavy(capsys):
    code = "import sys; from certopt_nb.cli import flags, main; flags.make_parser().format_help()"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'numpy' not in sys.modules"], check=True)
    with pytest.raises(SystemExit) as leaving:
        main(["--version"])
    assert leaving.value.code == 0 and version("certopt_nb") in capsys.readouterr().out


@pytest.mark.parametrize("command", ["maximize", "certify", "suggest", "verify"])
def test_the_reference_names_every_flag(capsys, command):
    page = (Path(__file__).parents[2] / "nbs" / "reference_command.ipynb").read_text("utf-8")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flag = re.compile(r"--[a-z][\w-]+")
    assert {"--json"} <= set(flag.findall(capsys.readouterr().out)) <= set(flag.findall(page))


def test_the_flags_mean_what_the_keywords_do(run):
    flags = "--lipschitz 2 --norm inf --scale y=2 --error 1e-3 --x0 0.1,-1 --max-evals 30 --seed 1"
    answer = run(f"minimize model.py:f --bounds x=0:1 --bounds y=-2:2 {flags} --method lipo --json")
    keywords = {"lipschitz": 2, "norm": np.inf, "scale": [1, 2], "error": 1e-3, "x0": [0.1, -1]}
    f, bounds = lambda x: -np.hypot(x[0] - 0.3, x[1] + 0.2), {"x": (0, 1), "y": (-2, 2)}
    result = co.minimize(f, bounds, max_evals=30, seed=1, method="lipo", **keywords)
    assert answer.status == 0 and answer.json["x"] == result.x.tolist()
    assert answer.json["gap"] == pytest.approx(result.gap)


@pytest.mark.parametrize(
    ("line", "best"),
    [
        ("model.py:f --bounds -1:1 --bounds -.5:1", 0),
        ("model.py:f --ball x=0.3,y=1:0.5:1", -0.7),
        ("model.py:f --bounds x=0:1 --bounds y=-1:1 --constraint y=-1:0", -0.2),
        ("model.py:many --bounds x=0:1 --vectorized --method doo", 0),
        ("model.py:coarse --bounds x=0:1 --cost model.py:cost", 0),
        ("model.py:coarse --bounds x=0:1 --level 0.1:1 --level 0.001:20 --method mf_doo", 0),
        ("model.py:noisy --bounds x=0:1 --noise 0.01 --risk 0.01 --seed 0", 0),
        ("model.py:f --bounds x=0:1 --assume around_optimum --option share=0.1", 0),
        pytest.param("--command 'echo {x}' --bounds x=-1:0 --workers 2", 0, marks=posix),
        pytest.param(
            "--command 'printf %s\\\\n {accuracy} {x}' --bounds x=0:1 --level 0.01:1",
            1,
            marks=posix,
        ),
    ],
)
def test_each_kind_of_run_is_certified_and_verified(run, line, best):
    answer = run(f"maximize {line} --lipschitz 1.5 --eps 0.05 --save run.jsonl --json")
    assert answer.status == 0 and best <= answer.json["bound"] <= best + 0.1
    assert run("verify run.jsonl").status == 0


def test_exit_statuses(run):
    assert run(f"maximize model.py:f {LINE} --max-evals 2").status == 1
    refuted = run("maximize model.py:f --bounds 0:1 --lipschitz 0.1 --eps 1e-3 --json")
    assert refuted.status == 3 and refuted.json["gap"] is None
    without_constant = run("maximize model.py:f --bounds 0:1 --max-evals 5 --json")
    assert without_constant.status == 0 and without_constant.json["bound"] is None
    assert run("verify trials.csv").status == 1 and not run("verify model.py --json").json["ok"]


@pytest.mark.parametrize(
    ("function", "message"),
    [("raises", "ZeroDivisionError.*model.py"), ("leaves", "SystemExit"), ("nan", "returned nan")],
)
def test_a_failing_function_loses_nothing(run, function, message):
    failed = run(f"maximize model.py:{function} {LINE} --journal run.jsonl --json")
    assert failed.status == 1 and failed.json["nfev"] == 1 and failed.json["gap"] >= 0.2
    assert all(words in failed.err for words in message.split(".*"))
    resumed = run(f"maximize model.py:f {LINE} --journal run.jsonl --json")
    assert resumed.json == run(f"maximize model.py:f {LINE} --json").json


@posix
def test_a_failing_simulator_keeps_the_values_still_under_way(run):
    Path("s.sh").write_text(
        "if [ $1 = 0.5 ]; then until [ -e failed ]; do sleep 0.01; done; sleep 0.3; echo 1\n"
        "else echo diverged >&2; touch failed; exit 9; fi"
    )
    failed = run(f"maximize --command 'sh s.sh {{x}}' {LINE} --workers 2 --journal run.jsonl")
    assert failed.status == 1 and "exit status 9" in failed.err and "diverged" in failed.err
    assert co.load("run.jsonl").history.y.tolist() == [1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        (f"maximize {LINE}", "--command"),
        (f"maximize model.py:f --command 'echo {{x}}' {LINE}", "not allowed with"),
        (f"maximize model.py {LINE}", "FILE.py:NAME"),
        (f"maximize absent.py:f {LINE}", "no file absent.py"),
        (f"maximize no_such_module:f {LINE}", "No module"),
        (f"maximize broken.py:f {LINE}", "broken.py, line 2"),
        (f"maximize model.py:g {LINE}", "has no 'g'"),
        (f"maximize model.py:PEAK {LINE}", "must be callable"),
        (f"maximize model.py:two {LINE}", "x is an array"),
        (f"maximize model.py:f {LINE} --level 0.001:1", "f(x, accuracy)"),
        ("maximize model.py:f --max-evals 5", "--bounds"),
        ("maximize model.py:f --bounds x=0:1", "--max-evals"),
        (f"maximize model.py:f {LINE} --bounds x=0:2", "x is given twice"),
        (f"maximize model.py:f {LINE} --bounds y=0:nan", "'y'"),
        (f"maximize model.py:f {LINE} --bounds y=0,1", "not written like"),
        (f"maximize model.py:f {LINE} --eps -1e-3", "--eps -0.001"),
        (f"maximize model.py:f {LINE} --max-evals 0", "--max-evals"),
        (f"maximize model.py:f {LINE} --workers 1.5", "--workers"),
        (f"maximize model.py:f {LINE} --method best", "piyavskii"),
        (f"maximize model.py:f {LINE} --option colour=red", "colour"),
        (f"maximize model.py:f {LINE} --scale z=2", "--scale"),
        (f"maximize model.py:f {LINE} --timeout 5", "--timeout needs --command"),
        (f"maximize model.py:f {LINE} --lip 2", "--lip"),
        (f"maximize model.py:f {LINE} --plot a.doc", ".png"),
        (f"maximize model.py:f {LINE} --save nowhere/a", "cannot be written"),
        (f"maximize model.py:f {LINE} --save model.py", "already uses"),
        (f"maximize model:f {LINE} --save model.py", "already uses"),
        (f"maximize other.py:f {LINE} --cost model.py:f --save model.py", "already uses"),
        (f"maximize --command 'python model.py {{x}}' {LINE} --save model.py", "already uses"),
        (f"maximize model.py:f {LINE} --subject-to '(x<=1)*(x>=0)'", "must be a comparison"),
        (f"maximize model.py:f {LINE} --journal a --save a", "already uses"),
        (f"maximize model.py:f {LINE} --journal trials.csv", "trials.csv"),
        (f"maximize --command 'echo {{y}}' {LINE}", "{y}"),
        (f"maximize --command 'echo {{x}}' {LINE} --timeout 0", "--timeout"),
        ("verify absent.jsonl", "absent.jsonl"),
        (f"certify {TABLE.replace('trials', 'absent')}", "absent.csv"),
        (f"certify {TABLE.replace('0:4', '5:6')}", "no result inside"),
        (f"certify {TABLE} --bounds z=0:1", "No column is named 'z'"),
        (f"certify {TABLE} --error 1 --error-column err", "Leave one out"),
        (f"certify {TABLE} --repeats-column n", "needs --noise"),
        (f"certify {TABLE} --noise 1 --repeats-column err", "rows 2, 3, column err"),
        (f"certify {TABLE} --save trials.csv", "already uses"),
        (f"suggest {TABLE} --output model.py", "exists"),
        (f"suggest {TABLE} --output next.ods", ".xlsx"),
        (f"maximize model.py:f {LINE} --workers 1e12", "at most"),
        (f"suggest {TABLE} -n 0", "-n"),
    ],
)
def test_bad_input_gets_a_message_and_changes_no_file(run, line, message):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    answer = run(line)
    assert (answer.status, answer.out) == (2, "") and message in answer.err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_certify_with_errors_noise_and_a_forecast(run):
    def gap(flags):
        return run(f"certify {TABLE} {flags} --json").json["gap"]

    assert gap("") == pytest.approx(1, rel=2e-3)
    assert gap("--error 0.25") == pytest.approx(1.5, rel=2e-3)
    assert gap("--error-column err") == pytest.approx(1, rel=2e-3)
    assert gap("--noise 0.1") > gap("--noise 0.1 --repeats-column n") > 1
    assert "an estimate" in run(f"certify {TABLE}").out
    short = run(f"certify {TABLE} --eps 0.01 --json")
    assert short.status == 1 and short.json["forecast"]["evaluations"] >= 1
    assert run(f"certify {TABLE} --lipschitz 0.25").status == 3
    lowest = run(f"certify {TABLE.replace('max', 'min')} --error-column err --json").json
    assert lowest["x"] == [1] and lowest["gap"] == pytest.approx(2, rel=2e-3)


def test_rows_that_are_not_used_are_reported(run):
    Path("trials.csv").write_text("x,y\n1,0\n2,\n9,50\n3,1\n")
    answer = run(f"certify {TABLE} --json")
    assert answer.json["fun"] == 1 and "row 3" in answer.err and "row 4" in answer.err
    assert [answer.json["table"][key] for key in ("used", "pending", "outside")] == [2, [3], [4]]
    resumed = run("maximize model.py:f --bounds x=0:4 --max-evals 1 --data trials.csv y --json")
    assert resumed.json["fun"] == 1 and resumed.json["nfev"] == 1


SAMPLES = Path(__file__).parents[1] / "data" / "tables"
LAB = "--maximize yield --bounds temp=20:80 --bounds ph=4:9"
TRIALS = "--maximize value --bounds params_temp=20:80 --bounds params_ph=4:9"
BEST = {"x": [60, 6.75], "fun": 74.8, "gap": 11.38}


@pytest.mark.parametrize(
    ("name", "flags", "expected", "left_out"),
    [
        ("r_write_table.tsv", "--maximize yield --bounds dose=0:10", {"x": [5], "fun": 48.1}, []),
        ("avg_row.csv", LAB, {"gap": 87.25}, [6]),
        ("avg_row.csv", f"{LAB} --keep-rows 6", {"nfev": 5}, []),
        ("commented_row.csv", LAB, BEST, [14]),
        (
            "reordered_header.csv",
            "--maximize y --bounds a=0:1 --bounds b=0:1",
            {"x": [0.8, 0.2]},
            [4],
        ),
        ("optuna.csv", TRIALS, {"gap": 38.70}, [5, 7, 9, 11]),
        ("r_na.csv", LAB, BEST, []),
        ("units_row.csv", LAB, BEST, [2]),
        ("savetxt.csv", LAB, BEST, []),
        ("savetxt.dat", LAB, BEST, []),
    ],
)
def test_exports_give_the_right_answer(run, name, flags, expected, left_out):
    answer = run(f"certify '{SAMPLES / name}' {flags} --lipschitz 3 --json")
    for key, value in expected.items():
        assert answer.json[key] == pytest.approx(value, abs=0.02)
    table = answer.json["table"]
    assert [row for entry in table["left_out"] for row in entry["rows"]] == left_out
    for entry in table["left_out"]:
        assert re.search(f"{re.escape(entry['reason'])}: rows? {entry['rows'][0]}", answer.err)
    assert table["pending"] == ([14] if name == "r_na.csv" else [])


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("xlsxwriter_formulas.xlsx", 2, "Row 2, column D.*never calculated. Open.*save"),
        ("uncached_formula.xlsx", 2, "Row 9, column D.*never calculated. Open.*save"),
        ("hidden_sheet.xlsx", 2, "Sheet 'Sheet'.*hidden sheet 'old'.*--sheet"),
        ("replicates.csv", 3, "rows 9, 14.*--error.*--noise"),
    ],
)
def test_tables_that_certify_nothing_say_why(run, name, status, message):
    answer = run(f"certify '{SAMPLES / name}' {LAB} --lipschitz 3")
    assert answer.status == status and re.search(message, answer.out + answer.err)


def test_the_sheet_is_named(run):
    answer = run(f"certify '{SAMPLES}/hidden_sheet.xlsx' {LAB} --lipschitz 3 --sheet old --json")
    assert answer.json["table"]["sheet"] == "old" and "sheet 'old'" in answer.err


def test_suggestions_pasted_into_the_table_lead_to_a_certificate(run):
    table = Path("trials.csv")
    table.write_text("x;y\n1,5;-1,2\n")
    for _ in range(20):
        first = run(f"suggest {TABLE} --eps 0.05 -n 2")
        assert first.status == 0
        if not (rows := first.out.splitlines()[1:]):
            break
        table.write_text(table.read_text() + "\n".join(rows) + "\n")
        assert not set(rows) & set(run(f"suggest {TABLE} -n 2").out.splitlines())
        lines = table.read_text().splitlines()
        for k, line in enumerate(lines):
            if line.endswith(";"):
                lines[k] += f"{-abs(float(line[:-1].replace(',', '.')) - 0.3):.15f}".replace(
                    ".", ","
                )
        table.write_text("\n".join(lines) + "\n")
    assert "certified" in first.err and run(f"certify {TABLE} --eps 0.05").status == 0


def test_suggest_from_nothing_under_noise_and_when_refuted(run):
    noisy = run(f"suggest {TABLE} --noise 0.1 --repeats-column n --output next.xlsx -n 2 --json")
    assert noisy.status == 0 and len(noisy.json["repeats"]) == 2
    again = run(f"suggest {TABLE.replace('trials.csv', 'next.xlsx')} -n 3 --json").json
    assert again["table"]["pending"] == [2, 3] and len({x for [x] in again["suggestions"]}) == 3
    refuted = run(f"suggest {TABLE} --lipschitz 0.25")
    assert (refuted.status, refuted.out) == (3, "") and "contradicted" in refuted.err


def test_a_plot_is_written(run):
    assert run(f"maximize model.py:f {LINE} --plot run.png").status == 0
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_nothing_that_the_function_prints_spoils_the_json():
    out, err = start(f"maximize model.py:loud {LINE} --workers 2 --json").communicate(timeout=300)
    assert strict(out)["status"] == "certified" and "compiled" in err and "Traceback" not in err


@posix
@pytest.mark.parametrize(
    ("function", "number"),
    [
        ("--command 'sh s.sh {x}'", signal.SIGINT),
        ("--command 'sh s.sh {x}' --workers 2", signal.SIGTERM),
        ("model.py:hangs --workers 2", signal.SIGINT),
    ],
)
def test_an_interrupt_prints_the_result_and_leaves_nothing_running(function, number):
    Path("s.sh").write_text("[ $1 = 0.5 ] || { sleep 100 & echo $! >> pids; wait; }; echo 1")
    process = start(
        f"maximize {function} {LINE} --journal run.jsonl --json",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    pids, busy = Path("pids"), 1 + ("--workers" in function)
    while process.poll() is None and not (pids.exists() and len(pids.read_text().split()) == busy):
        time.sleep(0.02)
    children = [psutil.Process(int(pid)) for pid in pids.read_text().split()]
    os.killpg(process.pid, number)  # as a terminal does
    out, err = process.communicate(timeout=60)
    assert process.returncode == 1 and "Traceback" not in err and "Interrupted" in err
    assert strict(out)["status"] == "stopped" and co.load("run.jsonl").nfev == 1
    for child in psutil.wait_procs(children, timeout=1)[1]:
        assert child.status() == psutil.STATUS_ZOMBIE
