"""The ways in which `data` and a journal can disagree."""

import math

import numpy as np
import pytest

import certopt_nb as co

X = np.linspace(0, 1, 11)
Y = 0.1 * np.sin(5 * X)
NOISY = {"noise": 0.1, "eps": 0.2, "seed": 0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def opened(path, data, **keywords):
    with co.Optimizer([(0, 1)], lipschitz=1, data=data, journal=path, **keywords) as opt:
        return opt.result()


def rows(res):
    h = res.history
    return np.array(sorted(zip(h.x[:, 0], h.y, h.error, h.repeats, strict=True)))


def assert_as_if_new(path, data, **keywords):
    """The reopened run, its file, and later calls equal a run that only ever had `data`."""
    fresh, res = opened(None, data, **keywords), opened(path, data, **keywords)
    later = co.load(path), opened(path, data, **keywords), opened(path, None, **keywords)
    for other in res, *later:
        assert rows(other) == pytest.approx(rows(fresh)) and other.gap == pytest.approx(fresh.gap)
    assert co.verify(path) and [p.name for p in path.parent.iterdir()] == [path.name]
    return res


CHANGES = {
    "larger errors": ((X, Y, 0 * X), (X, Y, 0 * X + 0.41)),
    "smaller errors": ((X, Y, 0.41), (X, Y, 0.0)),
    "one error": ((X, Y), (X, Y, 0.2 * (Y.max() == Y))),
    "a value": ((X, Y + 0.05 * (X == 0.5)), (X, Y)),
    "a value that refuted": ((X, Y + 9 * (X == 0.5)), (X, Y)),
    "order": ((X, Y), (X[::-1], Y[::-1])),
    "more rows": ((X[:5], Y[:5]), (X, Y)),
    "a duplicate added": ((X, Y), ([*X, 0], [*Y, 0])),
    "a duplicate removed": (([*X, 0], [*Y, 0]), (X, Y)),
}


@pytest.mark.parametrize("keywords", [{}, {"sense": "min"}, {"cost": [(0.5, 1), (0, 9)]}])
@pytest.mark.parametrize("change", CHANGES)
def test_the_latest_data_counts(path, change, keywords):
    before, after = ((*data, 0.0)[:3] for data in CHANGES[change])
    opened(path, before, **keywords)
    assert_as_if_new(path, after, **keywords)


@pytest.mark.parametrize("data", [(X[:7], Y[:7]), ([*X[:-1], 0.95], Y)], ids=["removed", "moved"])
def test_a_missing_row_no_longer_counts_and_is_named(path, data):
    opened(path, (X, Y))
    with pytest.warns(UserWarning, match="data lacks . of the rows"):
        assert_as_if_new(path, data)
    assert '{"x": [1.0], ' in path.read_text().splitlines()[0]


@pytest.mark.parametrize("sizes", [range(100, 141, 2), (140, 100), (1, 2, 3), (100, 100)])
def test_a_list_of_samples_counts_once(path, sizes):
    samples = np.random.default_rng(0).normal(0, 0.1, 140)
    for size in sizes:
        res = assert_as_if_new(path, ([0.2, 0.7], [samples[:size], samples[:5]]), **NOISY)
        assert res.history.repeats.sum() == size + 5


def test_samples_count_once_however_they_are_grouped(path):
    s = np.random.default_rng(0).normal(0, 0.1, 6)
    for data in ([0.5] * 6, s), ([0.5], [s]), ([0.5] * 2, [s[:2], s[2:]]), ([0.5], [s], 0.3):
        assert assert_as_if_new(path, data, **NOISY).history.repeats.sum() == 6


def run(path, calls, **keywords):
    def f(x):
        calls.append(x[0])
        return 0.1 * math.sin(5 * x[0]) + 0.05 * (-1) ** len(calls) * ("noise" in keywords)

    return co.maximize(f, [(0, 1)], lipschitz=1, journal=path, **keywords)


def test_a_correction_reopens_a_certified_run_and_keeps_its_evaluations(path):
    calls = []
    first = run(path, calls, data=(X, Y), eps=0.01)
    second = run(path, calls, data=(X, Y, 0.41), eps=0.01)
    assert first.status == second.status == "certified" and co.verify(path)
    assert 0 < first.nfev < second.nfev == len(calls) == len(set(calls))


@pytest.mark.parametrize("keywords", [{"eps": 0.01}, NOISY | {"eps": 0.15}], ids=["exact", "noisy"])
def test_a_runs_own_history_counts_once(path, keywords):
    calls = []
    first = run(path, calls, **keywords)
    h = first.history
    again = run(path, calls, data=(h.x, h.y, h.error), **keywords)
    assert again.nfev == first.nfev == len(calls) and rows(again) == pytest.approx(rows(first))


def test_data_may_widen_the_error_of_the_runs_own_value_but_not_change_it(path):
    h, text = run(path, [], max_evals=5).history, path.read_bytes()
    with pytest.raises(ValueError, match=r"where the run in .* obtained"):
        opened(path, (h.x, h.y + 0.01 * (np.arange(5) == 2)))
    assert path.read_bytes() == text
    wider = opened(path, (h.x, h.y, 0.3))
    assert wider.history.error.tolist() == [0.3] * 5 == co.load(path).history.error.tolist()
    rounded = np.where(np.arange(5) == 2, np.nextafter(h.y, 1), h.y)
    assert opened(path, (h.x, rounded, 0.3)).gap == pytest.approx(wider.gap)


def test_a_correction_that_cannot_be_written_loses_nothing(path, monkeypatch):
    opened(path, (X, Y))
    text = path.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="file is unchanged"):
        opened(path, (X, Y, 0.1))
    assert path.read_bytes() == text and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("first", "told"), [([7.0, 8], [1.0, 2, 4.5]), ([], [0.0] * 20), ([], [1.0, 2, 3])]
)
@pytest.mark.parametrize("as_list", [False, True])
@pytest.mark.filterwarnings("error")
def test_a_table_of_every_sample_counts_each_once(path, first, told, as_list):
    data, every = ([0.5] * len(first), first) if first else None, first + told
    with co.Optimizer([(0, 1)], lipschitz=1, noise=5, journal=path, data=data) as opt:
        opt.tell([0.5], told)
    data = ([0.5], [every]) if as_list else ([0.5] * len(every), every)
    for _ in range(2):
        assert opened(path, data, noise=5).history.repeats.sum() == len(every)


def test_samples_that_may_be_the_runs_own_are_announced(path):
    with co.Optimizer([(0, 1)], lipschitz=1, noise=5, journal=path, data=([0.5], [7.0])) as opt:
        opt.tell([0.5], [1.0, 2.0])
    with pytest.warns(UserWarning, match="further, independent samples"):
        opened(path, ([0.5] * 4, [7.0, 1, 2, 9]), noise=5)


def test_errors_are_corrected_through_fifteen_digits(path):
    keywords = {"lipschitz": 1, "method": "lipo", "max_evals": 15, "seed": 0, "journal": path}
    h = co.maximize(lambda x: 0.1 * math.sin(5 * x[0]), [(0, 1)], **keywords).history
    x, y = ([float(f"{v:.15g}") for v in column] for column in (h.x[:, 0], h.y))
    res = opened(path, (x, y, 0.4))
    assert x != h.x[:, 0].tolist() and len(res.history) == 15 and res.gap >= 0.8
