"""Run MAiNGO on a function from `formula_problems`."""

import operator
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import maingopy
import numpy as np


def _binary(op: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def method(self: "Term", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Term(op(self.var, other.var if isinstance(other, Term) else maingopy.FFVar(other)))

    return method


class Term:
    """One of MAiNGO's values. It rounds a bare constant to single precision, so we wrap each."""

    def __init__(self, var: Any):
        self.var = var

    __add__ = __radd__ = _binary(operator.add)
    __mul__ = __rmul__ = _binary(operator.mul)
    __sub__, __rsub__ = _binary(operator.sub), _binary(lambda a, b: b - a)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(lambda a, b: b / a)

    def __neg__(self) -> "Term":
        return Term(-self.var)

    def __pow__(self, n: int) -> "Term":
        return Term(maingopy.pow(self.var, n))


def _unary(function: Callable[[Any], Any]) -> Any:
    return np.frompyfunc(lambda term: Term(function(term.var)), 1, 1)


FUNCTIONS = SimpleNamespace(
    abs=_unary(maingopy.fabs),
    **{name: _unary(getattr(maingopy, name)) for name in ("sin", "cos", "exp", "sqrt")},
)


class Model(maingopy.MAiNGOmodel):
    def __init__(self, f: Callable[..., Any], bounds: list[tuple[float, float]]):
        super().__init__()
        self.f, self.bounds = f, bounds

    def get_variables(self) -> list[Any]:
        kind = maingopy.VT_CONTINUOUS
        return [maingopy.OptimizationVariable(maingopy.Bounds(*ends), kind) for ends in self.bounds]

    def evaluate(self, variables: Any) -> Any:
        result = maingopy.EvaluationContainer()
        result.objective = self.f(np.array([Term(v) for v in variables]), FUNCTIONS).var
        return result


def solve(f: Any, bounds: Any, eps: float, seconds: float) -> tuple[float, float, float]:
    """The processor time of the solve alone, the least value found, and the lower bound."""
    model = Model(f, bounds)
    solver = maingopy.MAiNGO(model)
    options = {"epsilonA": eps, "epsilonR": 1e-9, "maxTime": seconds, "loggingDestination": 0}
    for name, value in (options | {"writeResultFile": 0, "writeJson": 0, "writeCsv": 0}).items():
        assert solver.set_option(name, value), name
    start = time.process_time()
    solver.solve()
    return time.process_time() - start, solver.get_objective_value(), solver.get_final_LBD()
