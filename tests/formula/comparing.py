"""Run a line of code on plain numbers and traced, and compare all that a caller could observe."""

import copy
import functools
import warnings

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.special

from certopt_nb.formula.evaluation import Program
from certopt_nb.formula.intervals import JUMP
from certopt_nb.formula.tracing import _record

# An ordinary point, and ties, zeros and edges. Their sums and products do not round.
POINTS = np.array([[0.75, 0.375, 0.625], [-1.5, 2.25, -0.25], [1, 1, 0], [0, -1, -1], [2, 3, 2]])
NAMES = {"np": np, "pd": pd, "sparse": scipy.sparse, "special": scipy.special, "copy": copy}
A = np.array([[1.0, -2, 3], [0.5, 4, -1], [2, 1, 1]])


@functools.cache
def _compiled(text):
    return compile(text, "<case>", "exec")


def _observed(value):
    """The shape and the values, and the double, which tells truth values from numbers."""
    if isinstance(value, list | tuple):
        return [len(value), *(part for item in value for part in _observed(item))]
    if type(value) in (pd.Series, np.matrix, np.ma.MaskedArray):
        value = np.asarray(np.ma.filled(value, 7))
    twice = value + value
    return [*np.shape(value), np.real(value), np.imag(value), np.real(twice)]


def _run(text, x):
    """`text` sets `r`. A write into it then shows whether it is a view of an operand."""
    names = NAMES | {"x": x, "A": A.copy()}
    exec(_compiled(text), names)
    r = names["r"]
    seen = [np.ravel(1.0 * part) for part in _observed(r)]
    if "write" in names and getattr(r, "ndim", 0):
        r[...] = True
    for name in ("x", "a", "b"):
        if isinstance(names.get(name), np.ndarray | pd.Series):
            seen += [np.ravel(1.0 * part) for part in _observed(names[name])]
    return [value for part in seen for value in part]


def verdict(text):
    """One of "same", "refused", "invalid" if NumPy does not take it either, or what differs."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plain = {}
        for k, x in enumerate(POINTS):
            try:
                plain[k] = np.array(_run(text, x.copy()), float)
            except Exception:
                if not plain:
                    return "invalid"
        try:
            graph = _record(functools.partial(_run, text), POINTS[0])
        except TypeError:
            return "refused"
        (lows, highs), states = Program(graph).enclose(POINTS.T, POINTS.T, True, True)
        for k, values in plain.items():
            low, high, slack = lows[:, k], highs[:, k], 1e-11 * (1 + abs(values))
            if values.shape != low.shape:
                return f"{len(low)} values for {len(values)}"
            wrong = (values < low - slack) | (values > high + slack)
            wrong &= (states[:, k] <= JUMP) & np.isfinite(values)
            if wrong.any():
                return f"{low[wrong][:3]} for {values[wrong][:3]} at {POINTS[k]}"
    return "same"
