"""Kernels give the same results interpreted and compiled, and small jobs need no compiler."""

import io
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from certopt_nb.engine import compilation
from certopt_nb.engine.compilation import kernel

RUNS = """
import hashlib, math, sys, warnings
from scipy.optimize import LinearConstraint
import certopt_nb as co

warnings.simplefilter("error")
square, disc = [(-1, 1)] * 2, co.Ball([0, 0], 1)
line, wall = LinearConstraint([1, 2], ub=3), co.Constraint(lambda x: x[1] - 0.2, 1.5)
for method, domain, keywords in [
    ("piyavskii", [(-1, 1)], {"lipschitz": 4}),
    ("piyavskii", square, {"lipschitz": 4}),
    ("piyavskii", disc, {"lipschitz": 6, "norm": 3}),
    ("piyavskii", square, {"curvature": 30}),
    ("piyavskii", disc, {"lipschitz": 4, "curvature": 30}),
    ("piyavskii", [co.Integer(-9, 9), (-1, 1)], {"lipschitz": 4, "constraints": [line, wall]}),
    ("cover", square, {"lipschitz": 4, "eps": 0.5}),
    ("lipo", disc, {"lipschitz": 4}),
    ("lipo+", square, {"lipschitz": 4}),
    ("adalipo", square, {}),
    ("adalipo+", square, {}),
    ("ecp", square, {}),
]:
    f = lambda x: 0.6 * math.sin(5 * x[0]) * math.cos(3 * x[-1]) + 0.3 * x[0]
    res = co.maximize(f, domain, method=method, max_evals=40, seed=1, **keywords)
    print(method, res.gap, hashlib.sha256(res.history.x.tobytes()).hexdigest())
print("numba" in sys.modules)
"""


def python(program, **env):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, env=os.environ | env, text=True).splitlines()


def test_a_seed_gives_the_same_points_interpreted_and_compiled():
    never, always = (python(RUNS, CERTOPT_COMPILE=policy) for policy in ("never", "always"))
    assert never[:-1] == always[:-1] and (never[-1], always[-1]) == ("False", "True")


def test_a_small_job_does_not_import_numba():
    program = """import math, sys, certopt_nb as co
res = co.maximize(lambda x: math.sin(x[0]), [(0, 10)], lipschitz=4.34, eps=0.1)
print(res.status, "numba" in sys.modules)"""
    assert python(program, CERTOPT_COMPILE="auto") == ["certified False"]


def test_a_job_that_is_repeated_comes_to_be_compiled(tmp_path):
    (tmp_path / "job.py").write_text("""from certopt_nb.engine.compilation import kernel
@kernel
def count(n):
    for i in range(n):
        pass
""")
    program = """import job, certopt_nb.engine.compilation as c
c.BEFORE_COMPILING = 150_000
job.count(60_000)
print(bool(job.count.compiled.signatures))"""
    path = os.pathsep.join([str(tmp_path), *sys.path])
    env = {"CERTOPT_COMPILE": "auto", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": path}
    assert python(program, **env) + python(program, **env) == ["False", "True"]


def roots(values):
    for i in range(len(values)):
        values[i] = math.sqrt(values[i])


@pytest.mark.parametrize("terminal", [True, False])
def test_what_python_refuses_is_compiled_and_a_terminal_is_told(monkeypatch, terminal):
    monkeypatch.setenv("CERTOPT_COMPILE", "never")
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    monkeypatch.setattr("certopt_nb.engine.kernel_cache.is_cached", lambda compiled: False)
    screen.isatty = lambda: terminal
    compilation._announce.cache_clear()
    kernel(roots)(values := np.array([16.0, -1.0]))
    assert values[0] == 4 and math.isnan(values[1])
    assert ("compiling" in screen.getvalue()) == terminal


def test_an_interrupt_leaves_the_arrays_as_they_were(monkeypatch):
    def interrupted(values):
        values[0] = 1.0
        raise KeyboardInterrupt

    monkeypatch.setenv("CERTOPT_COMPILE", "never")
    with pytest.raises(KeyboardInterrupt):
        kernel(interrupted)(values := np.zeros(1))
    assert values[0] == 0
