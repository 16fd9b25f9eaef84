"""The reference and the charts say what the docstrings and the benchmarks' tables say."""

import inspect
import math
import re
import sys

import pytest

import certopt_nb as co
from bench import report
from bench.report import Chart, Report
from book.charts import benchmarks, draw, number
from book.reference import reference


@pytest.mark.parametrize("prefix", ["co", "co.theory"])
def test_each_name_has_an_anchor_and_an_example(prefix):
    module = co if prefix == "co" else co.theory
    page = reference(module, prefix)
    _, *parts = re.split(rf'<div id="{prefix}\.(\w+)"></div>', page)
    described = dict(zip(parts[::2], parts[1::2], strict=True))
    assert list(described) == [name for name in module.__all__ if callable(getattr(module, name))]
    for name, text in described.items():
        assert "```python\n>>> " in text, name
        if inspect.isfunction(thing := getattr(module, name)):
            assert all(f"{key}`" in text for key in inspect.signature(thing).parameters), name


def test_each_keyword_field_and_member_has_an_anchor():
    anchors = set(re.findall(r'id="co\.([\w.]+)"', reference(co, "co")))
    wanted = {f"maximize.{key}" for key in inspect.signature(co.maximize).parameters}
    wanted |= {f"Status.{status.name}" for status in co.Status}
    for cls in (co.Result, co.History, co.Query, co.Optimizer):
        own = [*vars(cls), *getattr(cls, "__dataclass_fields__", ())]
        wanted |= {f"{cls.__name__}.{name}" for name in own if name[0] != "_"}
    assert wanted - anchors == set()


def test_a_new_benchmark_gets_its_chart(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "RESULTS", tmp_path)
    monkeypatch.setattr(sys, "argv", ["bench"])
    monkeypatch.setenv("CERTOPT_COMPILE", "never")  # or the report would set it for later tests
    with Report("new", "New") as new:
        rows = [["a|b", 1200, "3.5 (1)"], ["$c$", None, "7"]]
        new.table(["problem", "`ours`", 'a "peer"'], rows, Chart("calls", ["`ours`", 'a "peer"']))
        new.target("speed", 2, at_least=3)
        new.target("size", 2, at_most=3)
        with pytest.raises(ValueError, match="theirs"):
            new.table(["problem", "ours"], [["a", 1]], Chart("calls", ["theirs"]))
    page = benchmarks(tmp_path)
    assert "calls: ours from 1,200 to 1,200; a &quot;peer&quot; from 3.5 to 7." in page
    assert page.index("<img") < page.index("<details>") < page.index("| problem")
    unfolded = re.sub(r"(?s)<details>.*?</details>", "", page)
    assert "**Missed:** speed" in unfolded and "size" not in unfolded


def test_a_chart_draws_the_numbers_in_the_cells():
    values = [number(text) for text in ("1,132,894", "**2.67e+09**", "131.6 (1)", "n/a")]
    assert values[:3] == [1_132_894, 2.67e9, 131.6] and math.isnan(values[3])
    (ax,) = draw(Chart("calls", ["x"]), list("abcd"), {"x": values}).axes
    assert list(ax.lines[0].get_xdata()[:3]) == values[:3] and ax.get_xscale() == "log"
    assert [label.get_text() for label in ax.get_yticklabels()] == list("abcd")


def test_a_long_chart_is_turned_and_keeps_each_name_with_its_number():
    names, values = [f"p{k}" for k in range(30)], [10.0 + k for k in range(30)]
    figure = draw(Chart("calls", ["x"]), names, {"x": values})
    (ax,) = figure.axes
    assert figure.get_figheight() < 3 and ax.get_ylabel() == "calls"
    shown = {label.get_position()[0]: label.get_text() for label in ax.get_xticklabels()}
    drawn = {shown[x]: y for x, y in ax.lines[0].get_xydata()}
    assert drawn == dict(zip(names, values, strict=True))
