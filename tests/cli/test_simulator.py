"""A program as the function: what it is given, what is read back, and that nothing outlives it."""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from certopt_nb.cli.simulator import Simulator, SimulatorError, fill

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the simulators are shell scripts")
POINT = np.array([0.1 + 0.2])


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def script(body, **how):
        path = tmp_path / "my simulator"
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return Simulator("'./my simulator' {x}", ["x"], **how)

    return script


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def all_ended(pids):
    def ended(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert pids.read_text()
    return eventually(lambda: all(map(ended, pids.read_text().split())))


def test_the_last_line_is_read_exactly_after_much_noise(script):
    f = script(r"yes 1 | head -500000; yes e | head -500000 >&2; printf '\377\n %s\r\n\n' $1")
    assert f(POINT) == POINT[0]


def test_no_shell_reads_the_command(tmp_path):
    command = f"printf '%s\\n' '$(touch {tmp_path}/a)' ;touch {tmp_path}/b {{x}}"
    assert Simulator(command, ["x"])(POINT) == POINT[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("echo 1; seq 1000 >&2; exit 3", r"(?s)exit status 3.*\n  1000$"),
        ("kill -9 $$", "exit status -9"),
        ("true", "printed nothing"),
        ("read line; echo $line", "printed nothing"),
        ("echo nan", "its last line is 'nan'"),
        ("echo 1; echo done in 3 s", "its last line is 'done in 3 s'"),
        ("printf 'a%05000d' 7", "its last line is"),
    ],
)
def test_a_failure_names_the_point_and_the_cause(script, body, message):
    with pytest.raises(SimulatorError, match=message) as failure:
        script(body)(POINT)
    assert "x=0.30000000000000004" in str(failure.value) and len(str(failure.value)) < 600


CHILD = "sleep 100 & echo $$ $! >> pids\n"


@pytest.mark.parametrize("ending", ["exit 1", "wait", "trap '' TERM; sleep 100"])
def test_a_failure_leaves_no_child(script, tmp_path, ending):
    with pytest.raises(SimulatorError):
        script(CHILD + ending, timeout=0.5)(POINT)
    assert all_ended(tmp_path / "pids")


@pytest.mark.skipif(not os.path.isdir("/proc"), reason="needs a list of processes")
def test_a_child_in_another_group_is_ended_too(script, tmp_path):
    assert script("timeout 100 " + CHILD + "sleep 0.2; echo 1")(POINT) == 1
    assert all_ended(tmp_path / "pids")


def test_closing_ends_the_runs_under_way(script, tmp_path):
    pids = tmp_path / "pids"
    with ThreadPoolExecutor(2) as pool, script(CHILD + "wait") as f:
        runs = [pool.submit(f, POINT) for _ in range(3)]
        assert eventually(lambda: pids.exists() and len(pids.read_text().split()) == 4)
    assert all(isinstance(run.exception(), SimulatorError) for run in runs)
    assert all_ended(pids) and len(pids.read_text().split()) == 4


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "never passes on x"),
        ("echo '{x}", "cannot be split"),
        ("echo {X} {x}", "has {X}"),
        ("echo {x} | cat", "no shell"),
        ("./no-such-program {x}", "not a program"),
    ],
)
def test_a_bad_command_is_refused_before_it_runs(command, message):
    with pytest.raises(ValueError, match=message):
        Simulator(command, ["x"])


@pytest.mark.parametrize("x", [-2.2e-05, -1e22, 5e-324, -1.7976931348623157e308, -1 / 3, -0.0])
def test_numbers_pass_through_argparse_unchanged(x):
    parser = argparse.ArgumentParser()
    parser.add_argument("--x", type=float)
    assert parser.parse_args(fill(["--x", "{x}"], {"x": x})).x == x
    assert Simulator("echo {x}", ["x"])([x]) == x


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("0.1234-100", 0.1234e-100), ("-.5+101", -0.5e101), ("1.-300", 1e-300)],
        *[("1.5Q-3", 0.0015), ("0.15E 03", 150), ("  -0.25d+01 ", -2.5), ("0.1-4000", 0)],
        *[(text, None) for text in ("2024-100", "1.5-3", "0.1+999", "1.5 100", "******")],
    ],
)
def test_fortran_numbers_are_read_and_their_lookalikes_are_not(script, text, value):
    f = script(f"echo '{text}'")
    if value is None:
        with pytest.raises(SimulatorError, match="one finite number"):
            f(POINT)
    else:
        assert f(POINT) == value


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        ("./sim {x}", b"#!/bin/sh\r\necho $1\r\n", "CRLF"),
        ("./sim {x}", b"#!/usr/bin/env sh\r\necho $1\r\n", "CRLF"),
        ("sh sim {x}", b"if true; then\r\necho $1\r\nfi\r\n", "CRLF"),
        ("./sim {x}", b"\xef\xbb\xbf#!/bin/sh\necho $1\n", "byte order mark"),
        ("./sim {x}", b"#!/no/such/shell\necho $1\n", "interpreter .* #!/no/such/shell"),
        ("./sim {x}", b"echo $1\n", "needs a first line"),
    ],
)
def test_a_script_that_cannot_run_is_told_why(tmp_path, monkeypatch, command, content, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sim").write_bytes(content)
    (tmp_path / "sim").chmod(0o755)
    with pytest.raises(SimulatorError, match=cause) as caught:
        Simulator(command, ["x"])(POINT)
    assert ("needs a first line" in str(caught.value)) == (cause == "needs a first line")
