"""Whatever tracing accepts has NumPy's meaning. No check at sample points stands in between."""

import collections
import itertools
import random

import numpy as np
import pytest
from comparing import POINTS, verdict

import certopt_nb as co
from certopt_nb.formula.evaluation import Program
from certopt_nb.formula.text import Expression
from certopt_nb.formula.traced import FUNCTIONS
from certopt_nb.formula.tracing import _record

SERIES, OTHER = "pd.Series([1.0, 2, 3], [2, 0, 1])", "pd.Series([1.0, 2, 3])"
TRACED = [
    *("x", "x[0]", "x[0, ...]", "x[::-1]", "x[:0]", "x * A", "(x * A)[:2].T", "x + 1j * x[::-1]"),
    *("x > 0.5", "x[0] > 0.5", "np.where(x > 0.5, 3, -2)", "(x > 0.5) * np.uint8(2)"),
    *("x[0].item()", "x[1].item() > 0.3", "np.array([x[0], x[1], 2])", f"x * {SERIES}"),
]
DATA = [
    *("2", "-1", "0", "0.5", "True", "1j", "[1, 0, 2]", "A", "A > 0", "np.uint8([2, 1, 3])", OTHER),
    *("np.matrix(A)", "np.ma.array(A[0], mask=[0, 1, 0])", "sparse.csr_matrix(A)"),
]
KEYWORDS = [
    *(
        "axis=0",
        "axis=-1",
        "axis=(0, 1)",
        "keepdims=True",
        "out=2 * x",
        "out=np.zeros(3)",
        "ddof=1",
    ),
    *("initial=2", "dtype=float", "dtype=int", "ord=1", "n=2", "prepend=1", "order='K'", "k=1"),
]
OPERATORS = "+", "-", "*", "/", "//", "%", "**", "@", "&", "|", "^"


def cases(rng):
    """Every function, attribute and operator, on operands drawn from those above."""

    def operands():
        pair = rng.sample([rng.choice(TRACED), rng.choice(TRACED + DATA)], 2)
        return "a = {}; b = {}; ".format(*pair) + rng.choice(["", "write = True; "])

    for name in sorted(FUNCTIONS.keys() - {"empty_like"}):
        function = ("np." if hasattr(np, name.partition(".")[0]) else "special.") + name
        for arguments in ["a", "a, b"] * 3 + ["[a, b]"]:
            yield f"{operands()}r = {function}({arguments})"
        for keyword in rng.sample(KEYWORDS, 4):
            yield f"a = {rng.choice(TRACED)}; r = {function}(a, {keyword})"
    for name in dir(np.ndarray):
        if name[0] != "_" and name not in ("dump", "tofile", "resize"):
            yield from (f"{operands()}r = a.{name}{call}" for call in ("", "()", "()", "(b)"))
    for sign in OPERATORS * 10:
        yield f"{operands()}r = a {rng.choice([sign, sign, '<', '>=', '==', '!='])} b"
        yield f"{operands()}r = a; r {sign}= b"
    for a, call in itertools.product(TRACED, ["-", "~", "abs", "sum", "round", "min", "copy.copy"]):
        yield f"a = {a}; r = {call}(a)"


def test_all_that_is_traced_agrees_with_numpy():
    verdicts = {text: verdict(text) for text in cases(random.Random(0))}
    assert not {t: v for t, v in verdicts.items() if v not in ("same", "refused", "invalid")}
    assert collections.Counter(verdicts.values())["same"] > 500


@pytest.mark.parametrize(
    "text",
    [
        "r = np.dot(x[0], A)",
        "p, q, _ = x.tolist(); r = [(p > 0) + (q > 0), (2 * p > q) & (q > 0), -(p > 0)]",
        "r = (x[0] > 0).item() + (x[1] > 0)",
        "r = np.polyval(A[0] > 0, x > 0)",
        "r = np.trapezoid(x * A, dx=A[:2], axis=0) + np.trapezoid(x * A, x, axis=0)"
        if hasattr(np, "trapezoid")
        else "r = x",
        "r = x**x",
        f"r = np.clip(x * {SERIES}, 0, 1) + np.cumsum(x[0] * {SERIES}) + (x[0] > 0) * {SERIES}",
    ],
)
def test_followed(text):
    assert verdict(text) == "same"


@pytest.mark.parametrize(
    "text",
    [
        "r = np.zeros_like(np.asarray(x)); r[0] = x[0] > 0; r[1] = x[1] > 0; r = r[0] + r[1]",
        "r = np.prod(x + 1j, dtype=float)",
        "r = np.atleast_1d(x, [1, 2, 3])",
        "r = np.zeros(6); np.concatenate([x, x], 0, r)",
        "r = [1, 2] * np.sum(x > 0)",
        "r = np.where(x > 0, 2**53 + 1, 0) % 2",
        "r = x.base is None",
        "r = np.tanh(True, out=x)",
        f"r = x * {SERIES}; r @= A",
        "a = (x + 1j).real; r = a.ravel(); write = True",
        f"r = x * {SERIES}; r.index = [0, 1, 2]",
        f"r = (x * {SERIES}).diff()",
        f"r = np.flip(x * {SERIES}) + {SERIES}",
        f"r = np.clip(x * {SERIES}, x[0], x[1])",
        f"r = {OTHER}.dot(x * {SERIES})",
        f"r = pd.DataFrame(A).assign(p=x * {SERIES})['p']",
        "r = pd.Series([x[0] > 0, x[1] > 0]).sum()",
    ],
)
def test_refused(text):
    assert verdict(text) == "refused"


def test_a_text_means_what_python_would():
    rng, atoms = random.Random(0), ["x", "y", "z", "2.", ".5", "1e0", "1_0.0", "25E-1"]
    signs = ["+", "-", "*", "/", "^", "**", "<", "<=", "==", "!=", ">"]

    def text(depth):
        terms = [
            text(depth - 1) if depth and rng.random() < 0.3 else rng.choice(atoms) for _ in "abc"
        ]
        a, b, c = (rng.choice(["", "", "-", "+", "--"]) + term for term in terms)
        return f"({a}{rng.choice(signs)}{b}{rng.choice(signs)}{c})"

    compared = 0
    for source in (text(1) for _ in range(150)):
        program = Program(_record(Expression(source, "xyz"), POINTS[0]))
        for x in POINTS[[0, 4]]:
            try:
                wanted = eval(source.replace("^", "**"), dict(zip("xyz", x.tolist(), strict=True)))
            except (ArithmeticError, TypeError):
                continue
            ends, states = program.enclose(x[:, None], x[:, None], watch=True)
            if not states.any() and not isinstance(wanted, complex):
                assert ends.ravel() == pytest.approx(float(wanted), rel=1e-9), source
                compared += 1
    assert compared > 150


def test_a_power_of_itself_closes_at_zero(tmp_path):
    res = co.minimize(co.Formula(lambda x: x[0] ** x[0]), [(0, 2)], eps=1e-9, max_evals=5000)
    res.save(tmp_path / "power.jsonl")
    assert res.success and co.verify(tmp_path / "power.jsonl")
    assert res.bound <= np.exp(-1 / np.e) <= res.bound + 1e-9


def test_a_whole_number_on_a_constraint_that_rounds_is_named():
    g = co.Constraint(co.Formula(lambda n: np.log10(n[0]) - 1))
    res = co.maximize(co.Formula(lambda n: n[0]), [co.Integer(1, 20)], constraints=[g], eps=1e-6)
    assert res.bound >= 10 and "x = 10" in res.message and "on constraint 0" in res.message
