"""Journals and saved results lose nothing, and refuse what they cannot trust."""

import errno
import json
import math
import resource
import shutil
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import certopt_nb as co
from bench.journal import RUNS, kill_until_done
from certopt_nb.storage import records as record

SQUARE = {"a": (0, 2), "b": (0, 2)}
STORED = Path(__file__).parents[1] / "data" / "version1"


def f(x):
    return math.sin(3 * x[0]) * math.cos(2 * x[1])


class Lab:
    """Runs against one journal, and remembers every call."""

    def __init__(self, path):
        self.path, self.calls = path, []

    def f(self, x):
        self.calls.append(tuple(x))
        return f(x)

    def run(self, bounds=SQUARE, solve=co.maximize, **changes):
        keywords = {"lipschitz": 4, "max_evals": 30, "method": "doo", "seed": 0} | changes
        return solve(self.f, bounds, journal=self.path, **keywords)

    def edit(self, number, change):
        lines = self.path.read_bytes().splitlines(keepends=True)
        lines[number] = change(lines[number])
        self.path.write_bytes(b"".join(lines))


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "run.jsonl")


@pytest.mark.parametrize("keywords", RUNS[:2], ids=lambda k: k["method"])
def test_real_kills(keywords):
    rng, kills = np.random.default_rng(0), 0
    while kills < 5:
        kills += kill_until_done(keywords, rng)[0]  # it asserts that nothing differs


def test_a_finished_run_is_neither_repeated_nor_rewritten(lab):
    first, text = lab.run(), lab.path.read_bytes()
    assert lab.run().to_dict() == first.to_dict()
    assert len(lab.calls) == 30 and lab.path.read_bytes() == text


@pytest.mark.parametrize("method", ["doo", "piyavskii", "cover", "lipo"])
def test_changing_ones_mind_repeats_no_evaluation(lab, method):
    assert lab.run(method=method, eps=0.01, lipschitz=0.3).status == "refuted"
    assert lab.run(method=method, eps=0.5, max_evals=20).status == "budget"
    for eps in (0.5, 0.2):
        res = lab.run(method=method, eps=eps, max_evals=None)
        assert res.status == "certified" and 1 - res.fun <= res.gap and co.verify(lab.path)
    assert len(set(lab.calls)) == len(lab.calls) == res.nfev
    assert lab.run(method="piyavskii", eps=0.5, max_evals=5).nfev == len(lab.calls)


def test_a_raised_error_covers_old_rows_and_is_never_lowered_again(lab):
    lab.run()
    wider = lab.run(error=0.1, max_evals=40)
    assert (wider.history.error == 0.1).all() and co.verify(lab.path)
    assert co.load(lab.path).gap == wider.gap
    assert (lab.run(max_evals=50).history.error[30:] == [0.1] * 10 + [0] * 10).all()


def test_data_is_kept_once_and_never_counted(lab):
    X = np.array([[0.1, 0.2], [1.0, 1.9]])
    data = X, [f(x) for x in X]
    lab.run(data=data)
    for again in (lab.run(data=data, max_evals=35), lab.run(max_evals=35), co.load(lab.path)):
        assert (again.nfev, len(again.history)) == (35, 37)
        assert np.array_equal(again.history.x[:2], X)


def test_a_killed_run_loads_under_its_latest_constant(lab):
    lab.run(lipschitz=4)
    lab.run(lipschitz=40, max_evals=35)
    lab.edit(-1, lambda line: b"")
    res = co.load(lab.path)
    tight = co.certify(res.history.x, res.history.y, SQUARE, lipschitz=40)
    assert res.status == "stopped" and 0.999 * tight.gap <= res.gap < math.inf
    assert not co.verify(lab.path)


@pytest.mark.parametrize("kept", [5, 31, 32])
def test_a_torn_last_line_is_dropped_with_a_warning(lab, kept):
    straight = lab.run()
    lines = lab.path.read_bytes().splitlines(keepends=True)
    lab.path.write_bytes(b"".join(lines[:kept])[:-9])
    with pytest.warns(UserWarning, match=f"line, {kept}, was torn"):
        assert lab.run().to_dict() == straight.to_dict()
    assert lab.path.read_bytes() == b"".join(lines) and len(lab.calls) == 30 + 32 - kept


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: b"\xef\xbb\xbf" + text,
        lambda text: text.rstrip(),
        lambda text: text.replace(b"\n", b"\n\n"),
    ],
)
def test_a_journal_survives_an_editor(lab, resave):
    lab.run()
    lab.path.write_bytes(resave(lab.path.read_bytes()))
    assert lab.run(max_evals=35).nfev == co.load(lab.path).nfev == len(lab.calls) == 35


@pytest.mark.parametrize(
    ("number", "change", "message"),
    [
        (4, lambda line: line[:20] + b"\n", "line 5"),
        (4, lambda line: b"\0\xff" * 9 + b"\n", "line 5"),
        (4, lambda line: b"[1, 2]\n", "line 5"),
        (4, lambda line: b"7\n", "line 5"),
        (4, lambda line: b'{"x": [1, 1], "y": NaN, "error": 0, "repeats": 1}\n', "line 5"),
        (4, lambda line: b'{"x": [1, 1], "y": 1, "error": -1, "repeats": 1}\n', "line 5"),
        (4, lambda line: b'{"x": [1], "y": 1, "error": 0, "repeats": 1}\n', "line 5"),
        (4, lambda line: b'{"x": [1, 9], "y": 1, "error": 0, "repeats": 1}\n', "outside"),
        (4, lambda line: b"", "29 come before"),
        (0, lambda line: line.replace(b'"version": 1', b'"version": 3'), "version 3"),
        (0, lambda line: b"temp,yield\n", "not a certopt journal"),
    ],
)
def test_damage_is_named_and_the_file_is_untouched(lab, number, change, message):
    lab.run()
    lab.edit(number, change)
    text = lab.path.read_bytes()
    for opener in (lab.run, lambda: co.load(lab.path)):
        with pytest.raises(ValueError, match=message):
            opener()
    assert lab.path.read_bytes() == text and len(lab.calls) == 30


@pytest.mark.parametrize("ending", [b"\r", b""])
def test_a_file_that_lost_its_newlines_is_not_taken_for_one_torn_line(lab, ending):
    lab.run()
    lab.path.write_bytes(text := lab.path.read_bytes().replace(b"\n", ending))
    with pytest.raises(ValueError, match="line 1"):
        lab.run()
    assert lab.path.read_bytes() == text


@pytest.mark.parametrize(
    "other",
    [
        {"solve": co.minimize},
        {"bounds": {"a": (0, 2), "b": (0, 3)}},
        {"bounds": {"b": (0, 2), "a": (0, 2)}},
    ],
)
def test_another_problems_journal_is_refused(lab, other):
    lab.run()
    text = lab.path.read_bytes()
    with pytest.raises(ValueError, match="another problem"):
        lab.run(**other)
    assert lab.path.read_bytes() == text


def test_a_second_writer_is_refused_until_the_first_lets_go(lab):
    with co.Optimizer(SQUARE, lipschitz=4, method="doo", journal=lab.path) as opt:
        opt.tell(query := opt.ask(), f(query.x))
        for intrude in (lab.run, lambda: opt.result().save(lab.path)):
            with pytest.raises(OSError, match="in use by another run"):
                intrude()
    assert lab.run().nfev == 30 and len(lab.calls) == 29


@pytest.mark.parametrize("code", [524, errno.ENOLCK, errno.EINVAL, errno.EAGAIN, errno.EACCES])
def test_only_two_errors_of_flock_mean_another_run(lab, monkeypatch, code):
    def flock(*arguments):
        raise OSError(code, "flock failed")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    if code in (errno.EAGAIN, errno.EACCES):
        with pytest.raises(OSError, match="in use by another run"):
            lab.run()
    else:
        lab.run().save(lab.path)
        assert lab.run(max_evals=35).nfev == len(lab.calls) == 35


def test_a_run_uses_one_descriptor_since_a_lock_on_smb_blocks_any_other(lab, monkeypatch):
    fcntl, real = pytest.importorskip("fcntl"), open

    def mandatory(file, *arguments, **keywords):
        if str(file) == str(lab.path):
            with real(file, "rb") as probe:
                fcntl.flock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return real(file, *arguments, **keywords)

    for name in "builtins.open", "io.open":
        monkeypatch.setattr(name, mandatory)
    for budget, error in (10, 0.0), (20, 0.0), (30, 0.1):
        lab.run(max_evals=budget, data=([[0.1, 0.2]], [f([0.1, 0.2])], error))
    assert len(lab.calls) == 30 and co.verify(lab.path)


def test_an_answer_after_the_end_still_reaches_the_journal(lab):
    opt = co.Optimizer(SQUARE, lipschitz=4, max_evals=1, method="doo", journal=lab.path)
    opt.tell(query := opt.ask(), f(query.x))
    assert opt.done
    opt.tell([0.5, 0.0], f([0.5, 0.0]))
    assert co.load(lab.path).to_dict() == opt.result().to_dict() and co.verify(lab.path)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the size of files")
def test_a_full_disk_stops_the_run_and_leaves_whole_lines(lab):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match="journal cannot be written") as caught:
            lab.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert caught.value.errno == errno.EFBIG and caught.value.result.nfev == len(lab.calls)
    assert co.load(lab.path).nfev == len(lab.calls) - 1
    assert lab.run().nfev == 30 and len(lab.calls) == 31


def test_the_size_limit_holds_for_reading_and_writing(lab, monkeypatch):
    with lab.path.open("wb") as sparse:
        sparse.truncate(record.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="2 GB"):
        co.load(lab.path)
    lab.path.unlink()
    monkeypatch.setattr(record, "MAX_BYTES", 1000)
    with pytest.raises(OSError, match="2 GB"):
        lab.run()
    assert 0 < co.load(lab.path).nfev < 30


def test_samples_of_an_unfinished_batch_survive_a_kill(tmp_path, monkeypatch):
    path, copy, calls = tmp_path / "run.jsonl", tmp_path / "killed.jsonl", []
    monkeypatch.setattr(time, "monotonic", lambda: 2.0 * len(calls))

    def noisy(x):
        if len(calls) == 7:
            shutil.copy(path, copy)
        calls.append(x)
        return 0.5

    keywords = {"lipschitz": 1, "noise": 1, "eps": 0.5, "method": "stochastic_piyavskii"}
    with pytest.warns(UserWarning, match="out of reach"):
        for journal in (path, copy):
            assert (
                co.maximize(noisy, [(0, 1)], max_evals=20, journal=journal, **keywords).nfev == 20
            )
    assert len(calls) == 20 + 13


def test_numbers_round_trip_exactly(tmp_path):
    rng = np.random.default_rng(0)
    X, y = rng.random((50, 2)), rng.normal(size=50) * 10.0 ** rng.integers(-300, 3, 50)
    res = co.certify(X, y, [(0, 1)] * 2, sense="min", lipschitz=1e7 / 3, error=abs(y) / 7)
    res.save(tmp_path / "a.jsonl")
    back = co.load(tmp_path / "a.jsonl")
    back.save(tmp_path / "b.jsonl")
    assert np.array_equal(back.history.y, y) and np.array_equal(back.history.x, X)
    assert (tmp_path / "a.jsonl").read_bytes() == (tmp_path / "b.jsonl").read_bytes()
    for line in (tmp_path / "a.jsonl").read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)


def test_a_journal_of_version_1_resumes(lab):
    shutil.copy(STORED / "box.jsonl", lab.path)
    assert lab.run(max_evals=20).nfev == 20 and len(lab.calls) == 8 and co.verify(lab.path)


def test_a_finished_noisy_batch_run_stays_finished(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "run.jsonl"
    keywords = {"lipschitz": 4, "noise": 0.1, "eps": 0.2, "seed": 0, "journal": path}
    opt = co.Optimizer([(0, 2)], **keywords)
    while not opt.done:
        for q in reversed(opt.ask(8)):
            opt.tell(q, math.sin(3 * q.x[0]) + rng.normal(0, 0.1, q.repeats))
    again = co.maximize(lambda x: pytest.fail("it evaluated again"), [(0, 2)], **keywords)
    assert np.array_equal(again.history.error, opt.result().history.error) and co.verify(path)


@pytest.mark.parametrize(
    "make",
    [
        lambda c: c,
        lambda c: f"case {c}",
        lambda c: (object(), np.full(2000, c)),
        lambda c: pd.DataFrame({"name": ["a"], "level": [c]}),
        lambda c: SimpleNamespace(level={"c": c}, rng=np.random.default_rng()),
        lambda c: [np.sin, np.cos][c],
    ],
)
def test_other_args_are_another_problem(lab, make):
    lab.f = lambda x, *_: lab.calls.append(x) or f(x)
    lab.run(args=(1, make(0)), max_evals=5)
    text = lab.path.read_text()
    with pytest.raises(ValueError, match=r"another args\[1\]"):
        lab.run(args=(1, make(1)))
    assert lab.path.read_text() == text
    assert lab.run(args=(1.0, make(0)), max_evals=9).nfev == len(lab.calls) == 9
    assert lab.run().nfev == 30 and co.verify(lab.path)


def test_a_list_in_args_that_f_fills_gets_only_a_warning(lab):
    lab.f, notes = lambda x, notes: notes.append(notes) or f(x), []
    lab.run(args=(notes,), max_evals=5)
    with pytest.warns(UserWarning, match="another args"):
        assert lab.run(args=notes, max_evals=9).nfev == len(notes) == 9
