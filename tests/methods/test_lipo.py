"""The LIPO family: the sampler's distribution, the ways a run ends, and the rejection bound."""

import math

import numpy as np
import pytest
from scipy.stats import ks_2samp

import certopt_nb as co
from certopt_nb.core.domains import as_domain
from certopt_nb.core.log import Log
from certopt_nb.core.norms import Norm
from certopt_nb.engine.envelope import Envelope
from certopt_nb.methods.lipo.sampler import Sampler
from certopt_nb.problems import PROBLEMS
from certopt_nb.theory.rejection import rejection_bound

METHODS = ["lipo", "adalipo", "lipo+", "adalipo+", "ecp"]
PLAIN = {"sampler": "plain"}
DOMAINS = {
    "line": as_domain([(-1, 1)]),
    "box": as_domain([(-1, 1), (-0.7, 0.9)]),
    "cube": as_domain([(-1, 1)] * 3),
    "ball": co.Ball([0, 0], 1, norm=1.5),
    "triangle": co.Polytope([[-1, 0], [0, -1], [1, 1]], [0.8, 0.7, 0.9]),
}
SQUARE = [(0, 1), (0, 1)]


def cone(x):
    return -float(np.linalg.norm(x - 0.3))


class Scene:
    """Evaluations of two peaks, one at the domain's edge, under a constant 1.4 times too large."""

    def __init__(self, domain, p, error=0.0):
        self.domain, self.rng = domain, np.random.default_rng(0)
        self.norm = Norm(p, np.array([1.0, 0.6, 1.3])[: domain.dim])
        self.x = domain.sample(self.rng, 4 * 3**domain.dim)
        peaks = np.array([np.full(domain.dim, 0.3), domain.pull(np.full(domain.dim, -2.0))])
        self.y, self.error = -self.norm(self.x[:, None] - peaks).min(axis=1), error

    def heights(self, points):
        return (self.y + self.error + 1.4 * self.norm(points[:, None] - self.x)).min(axis=1)

    def rejection(self, count):
        """Plain rejection, written out from the definition."""
        kept = np.empty((0, self.domain.dim))
        while len(kept) < count:
            points = self.domain.sample(self.rng, 20_000)
            for i in np.argsort(self.y):
                height = self.y[i] + self.error + 1.4 * self.norm(points - self.x[i])
                points = points[height >= self.y.max() - self.error]
            kept = np.vstack([kept, points])
        return kept[:count]

    def grown(self):
        """A sampler and a tree whose masses date from before the last rows arrived."""
        log, envelope = Log(self.domain.dim), Envelope(self.domain, self.norm, 1.4)
        sampler, half = Sampler(self.domain, self.norm, log, self.rng), len(self.y) // 2
        for rows in np.split(np.argsort(self.y), [half]):
            for _ in range(3 * bool(log.n)):
                sampler.from_cells(envelope, 10**6)
            log.extend(self.x[rows], self.y[rows], self.error, 1, 1.0, 0)
            envelope.add(self.x[rows], self.y[rows] + self.error)
            envelope.peak(log.floor, 0.05)
        return sampler, envelope

    def first_points(self, count, draw):
        """Points that are each the first from the same stale tree, where a bias is greatest."""
        sampler, envelope = self.grown()
        saved = {name: getattr(envelope.storage, name) for name in ("nodes", "links", "used")}
        points = []
        for _ in range(count):
            vars(envelope.storage).update({name: array.copy() for name, array in saved.items()})
            sampler._walking = True
            points.append(draw(sampler, envelope))
        return np.array(points)

    def p_value(self, points):
        """Against plain rejection: each coordinate and the envelope, with Bonferroni's factor."""
        ours, theirs = (np.c_[x, self.heights(x)] for x in (points, self.rejection(3000)))
        return ks_2samp(ours, theirs, method="asymp").pvalue.min() * ours.shape[1]


def from_cells(sampler, envelope):
    return sampler.from_cells(envelope, 10**6)


@pytest.mark.parametrize(
    ("domain", "p", "error"),
    [("line", 2, 0), ("cube", 2, 0)]
    + [
        (domain, p, error)
        for domain in ("box", "ball", "triangle")
        for p, error in [(1, 0), (2, 0), (3, 0.02), (math.inf, 0)]
    ],
)
def test_cells_match_plain_rejection(domain, p, error):
    scene = Scene(DOMAINS[domain], p, error)
    sampler, envelope = scene.grown()
    refined = np.array([from_cells(sampler, envelope) for _ in range(1000)])
    for points in (scene.first_points(1000, from_cells), refined):
        assert scene.domain.inside(points).all()
        assert (scene.heights(points) >= scene.y.max() - error).all()
        assert scene.p_value(points) > 1e-3


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_compiled_plain_sampler_matches_the_definition(domain):
    scene = Scene(DOMAINS[domain], 3, 0.02)
    sampler, _ = scene.grown()
    assert scene.p_value(np.array([sampler.plain(1.4, 10**6) for _ in range(1000)])) > 1e-3


def live_leaves(envelope, level, node=0, box=None):
    box = envelope.storage.geo[:2, :-1] if box is None else box
    _, cut, _, child, _, _, axis = envelope.storage.nodes.item(node)
    if envelope.storage.nodes[node]["bound"] < level:
        return []
    if not child:
        return [box]
    low, high = box.copy(), box.copy()
    low[1, axis] = high[0, axis] = cut
    return live_leaves(envelope, level, child, low) + live_leaves(envelope, level, child + 1, high)


@pytest.mark.parametrize("fault", [None, "ignores volume", "stays in its cell"])
def test_the_two_sample_test_catches_biased_samplers(fault):
    scene = Scene(DOMAINS["box"], 2)
    sampler, envelope = scene.grown()
    level, rng = sampler.log.floor, scene.rng
    boxes = np.array(live_leaves(envelope, level))
    weights = np.prod(boxes[:, 1] - boxes[:, 0], axis=1) ** (fault != "ignores volume")
    count = 8000 if fault == "stays in its cell" else 30_000
    chosen = boxes[rng.choice(len(boxes), count, p=weights / weights.sum())]
    points, failed = rng.uniform(chosen[:, 0], chosen[:, 1]), np.arange(count)
    for _ in range(20 if fault == "stays in its cell" else 0):
        failed = failed[scene.heights(points[failed]) < level]
        points[failed] = rng.uniform(chosen[failed, 0], chosen[failed, 1])
    points = points[scene.heights(points) >= level][:1000]
    assert len(points) == 1000
    assert scene.p_value(points) < 1e-5 if fault else scene.p_value(points) > 1e-3


@pytest.mark.parametrize("method", ["lipo", "adalipo"])
def test_whole_runs_have_the_same_distribution_under_both_samplers(method):
    def best(seed, options):
        keywords = {"lipschitz": 1.5, "max_evals": 12, "options": options}
        return co.maximize(cone, SQUARE, method=method, seed=seed, **keywords).fun

    cells, plain = [best(s, {}) for s in range(120)], [best(s, PLAIN) for s in range(120, 240)]
    assert ks_2samp(cells, plain).pvalue > 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("domain", "p"), [("box", 1), ("ball", 3), ("triangle", math.inf)])
def test_the_gap_is_true_and_checks_out(method, domain, p, tmp_path):
    def f(x):
        return -np.linalg.norm([1, 2] * (x - 0.3), p) + 0.01 * math.sin(1e4 * x[0])

    keywords = {"lipschitz": 1.2, "norm": p, "scale": [1, 2], "error": 0.01, "max_evals": 60}
    res = co.maximize(f, DOMAINS[domain], method=method, seed=0, **keywords)
    assert np.linalg.norm([1, 2] * (res.x - 0.3), p) <= res.gap < 1
    assert res.draws - res.rejections == res.nfev
    res.save(tmp_path / "run.jsonl")
    assert co.verify(tmp_path / "run.jsonl")


@pytest.mark.parametrize("method", ["adalipo", "adalipo+", "ecp"])
def test_an_estimate_certifies_nothing(method):
    res = co.maximize(cone, SQUARE, max_evals=20, method=method, seed=0)
    assert res.gap == res.bound == math.inf and 0 < res.estimated_constant < 2


@pytest.mark.parametrize("method", ["lipo", "adalipo"])
@pytest.mark.parametrize(
    ("options", "reason"),
    [({}, "Nothing is left"), (PLAIN | {"max_draws": 5000}, "5,000 draws in a row")],
)
@pytest.mark.parametrize("dim", [1, 2])
def test_an_exact_constant_ends_with_a_reason(method, options, reason, dim):
    keywords = {"lipschitz": 1, "max_evals": 2000, "options": options}
    res = co.maximize(cone, [(0, 1)] * dim, method=method, seed=0, **keywords)
    assert res.status == "stalled" and reason in res.message and -res.fun <= res.gap < 0.05


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_that_is_too_small_is_refuted(method):
    res = co.maximize(cone, SQUARE, lipschitz=0.3, max_evals=200, method=method, seed=0)
    assert res.status == "refuted" and res.nfev < 20


@pytest.mark.parametrize("method", ["lipo", "lipo+"])
def test_a_small_constant_around_the_optimum_ends(method):
    keywords = {"lipschitz": 0.3, "assume": "around_optimum", "max_evals": 5000}
    for seed in range(5):
        res = co.maximize(cone, SQUARE, method=method, seed=seed, **keywords)
        assert res.status in ("refuted", "stalled") and res.nfev < 500


def test_a_jump_is_allowed_around_the_optimum():
    keywords = {"lipschitz": 5, "assume": "around_optimum", "eps": 1e-3}
    res = co.maximize(lambda x: cone(x) - (x[0] > 0.6), SQUARE, method="lipo", seed=0, **keywords)
    assert res.status == "certified" and -res.fun <= res.gap


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [0.0, -1e9])
def test_a_flat_function_rejects_nothing(method, value):
    res = co.maximize(lambda x: value, SQUARE, lipschitz=1, max_evals=50, method=method, seed=0)
    assert (res.status, res.draws, res.rejections) == ("budget", 50, 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_domain_of_one_point_is_evaluated_once(method):
    res = co.maximize(cone, [(0, 0)], lipschitz=1, max_evals=50, method=method, seed=0)
    assert (res.status, res.nfev) == ("stalled", 1)


@pytest.mark.parametrize("method", ["adalipo", "adalipo+", "ecp"])
@pytest.mark.parametrize("size", [1e-300, 1e306])
def test_values_of_any_size(method, size):
    res = co.maximize(lambda x: size * cone(x), SQUARE, max_evals=5, method=method, seed=0)
    assert res.status in ("budget", "stalled") and res.nfev > 1


@pytest.mark.parametrize("method", ["lipo", "adalipo"])
def test_fifteen_dimensions(method):
    keywords = {"lipschitz": 1, "method": method, "seed": 0}
    res = co.maximize(cone, co.Ball(np.zeros(15), 2), max_evals=20, **keywords)
    assert res.status == "budget"
    keywords |= {"x0": [0.3] * 15, "options": {"max_draws": 300}}
    res = co.maximize(cone, [(0, 1)] * 15, max_evals=1000, **keywords)
    assert res.status == "stalled" and "300 draws in a row" in res.message


@pytest.mark.parametrize(("method", "lipschitz"), [("lipo", 30), ("adalipo", None)])
def test_the_memory_limit_ends_the_run(method, lipschitz):
    holder, options = PROBLEMS["holder"], {"max_memory": 0.05}
    keywords = {"lipschitz": lipschitz, "max_evals": 10**5, "options": options}
    res = co.maximize(holder.f, holder.bounds, method=method, seed=0, **keywords)
    assert res.status == "stalled" and "memory limit of 0.05 MB" in res.message
    assert holder.maximum <= res.bound


@pytest.mark.parametrize("method", METHODS)
def test_a_resumed_journal_takes_the_same_points(method, tmp_path):
    holder, path = PROBLEMS["holder"], tmp_path / "run.jsonl"
    earlier = np.random.default_rng(1).uniform(-10, 10, (30, 2))
    keywords = {"lipschitz": 30, "max_evals": 40, "method": method, "seed": 0, "x0": [1, 2]}
    keywords["data"] = earlier, holder.f(earlier)
    straight = co.maximize(holder.f, holder.bounds, **keywords)
    with co.Optimizer(holder.bounds, journal=path, **keywords) as opt:
        for _ in range(20):
            query = opt.ask()
            opt.tell(query, holder.f(query.x))
    resumed = co.maximize(holder.f, holder.bounds, journal=path, **keywords)
    assert np.array_equal(resumed.history.x, straight.history.x) and resumed.nfev == 40
    assert resumed.details == straight.details and resumed.history.x[30].tolist() == [1, 2]


@pytest.mark.parametrize("method", METHODS)
def test_batches_are_distinct_and_may_be_told_in_any_order(method):
    opt = co.Optimizer(SQUARE, lipschitz=3, max_evals=100, method=method, seed=0)
    for _ in range(3):
        queries = opt.ask(8)
        assert len({q.x.tobytes() for q in queries}) == 8
        for query in queries[:0:-1]:
            opt.tell(query, cone(query.x))
            assert opt.result().bound >= 0


@pytest.mark.parametrize("rows", [500, 21_000])
def test_data_sets_the_estimate(rows):
    x = np.random.default_rng(0).random((rows, 2))
    keywords = {"data": (x, 5 * x[:, 0]), "max_evals": 3, "options": {"a": 1.0}}
    res = co.maximize(lambda x: 5 * x[0], SQUARE, method="adalipo", seed=0, **keywords)
    assert (res.estimated_constant, res.nfev) == (8, 3)


def test_errors_do_not_inflate_the_estimate():
    def f(x):
        return cone(x) + 0.01 * math.sin(1e6 * x[0])

    res = co.maximize(f, SQUARE, error=0.01, max_evals=300, method="adalipo", seed=0)
    assert 0.9 < res.estimated_constant <= 1.005


@pytest.mark.parametrize(
    ("method", "options", "chance"),
    [("adalipo", {}, 0.1), ("adalipo", {"p": 0.5}, 0.5), ("adalipo+", {}, None)],
)
def test_exploration_has_its_probability(method, options, chance):
    x = np.linspace(0, 1, 21)[:, None]
    keywords = {"data": (x, x[:, 0] * 1.1), "options": options | {"a": 1.0}}
    opt = co.Optimizer([(0, 1)], method=method, seed=0, **keywords)
    points = np.array([query.x[0] for query in opt.ask(2000)])
    mean = chance or np.mean(1 / np.log(21 + np.arange(2000)))
    expected = 2000 * mean * 0.9  # the test accepts nothing below 0.9
    assert abs((points < 0.9).sum() - expected) < 4 * math.sqrt(expected)


def test_ecp_gives_up_if_its_constant_hardly_grows():
    options = {"e": 1e-9, "growth": 1 + 1e-12}
    res = co.maximize(cone, [(0, 1)], max_evals=5, method="ecp", seed=0, options=options)
    assert res.status == "stalled" and "Raise the option e or growth" in res.message


@pytest.mark.parametrize(
    ("method", "options", "text"),
    [
        ("lipo", {"sampler": "fast"}, "'cells', 'plain'"),
        ("lipo", {"max_draws": 0}, "max_draws=0"),
        ("lipo", {"p": 0.5}, "takes only max_draws, max_memory, sampler, share"),
        ("adalipo", {"p": 1.5}, "p=1.5"),
        ("adalipo", {"a": 0}, "a=0"),
        ("lipo+", {"window": 1}, "window=1"),
        ("adalipo+", {"max_rate": math.nan}, "max_rate=nan"),
        ("adalipo+", {"p": 0.5}, "takes only a, max_memory, max_rate, share, window"),
        ("ecp", {"growth": 1}, "growth=1"),
        ("ecp", {"e": 0}, "e=0"),
    ],
)
def test_bad_options_are_refused_by_name(method, options, text):
    with pytest.raises(ValueError, match=text):
        co.Optimizer(SQUARE, lipschitz=1, max_evals=5, method=method, options=options)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("name", DOMAINS)
def test_the_rejection_bound_is_exact_for_one_ball_inside(name, p):
    domain = DOMAINS[name]
    norm = Norm(p, np.array([1.0, 0.8, 1.3])[: domain.dim])
    x, y = np.array([np.zeros(domain.dim), np.full(domain.dim, 0.1)]), np.array([0.8, 0.0])
    keywords = {"lipschitz": 2, "norm": p, "scale": norm.scale, "sense": "min", "error": 0.1}
    bound = rejection_bound(domain, data=(x, y), **keywords)
    rate = np.mean(norm(domain.sample(np.random.default_rng(0), 50_000)) < 0.3)
    assert abs(bound - rate) < 4 * math.sqrt(bound / 50_000)
    assert bound < rejection_bound(domain, evaluations=2, spread=0.8, **keywords)


def test_the_rejection_bound_at_its_edges():
    theorem = {"evaluations": 3, "spread": 1}
    assert rejection_bound([(0, 8), (5, 5)], lipschitz=1, **theorem) == pytest.approx(0.75)
    assert rejection_bound(co.Ball(np.zeros(900), 1), lipschitz=1, **theorem) == pytest.approx(3)
    assert rejection_bound(SQUARE, lipschitz=0, **theorem) == math.inf
    assert rejection_bound(SQUARE, lipschitz=0, data=([[0, 0], [1, 1]], [2, 2])) == 0
    assert rejection_bound(SQUARE, lipschitz=1, data=([], [])) == 0
    with pytest.raises(TypeError, match="either data"):
        rejection_bound(SQUARE, lipschitz=1, data=([], []), **theorem)
