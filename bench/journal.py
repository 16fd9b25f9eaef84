"""Kill runs at random moments, resume them, and compare with runs that were left alone."""

import math
import multiprocessing
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import certopt_nb as co
from bench.report import Report

SQUARE = [(0, 2), (0, 2)]
RUNS: list[dict[str, Any]] = [
    {"method": "doo", "max_evals": 150},
    {"method": "piyavskii", "max_evals": 100},
    {"method": "adalipo", "max_evals": 60},
    {"method": "cover", "eps": 0.3},
]


def f(x: np.ndarray) -> float:
    return math.sin(3 * x[0]) * math.cos(2 * x[1])


def victim(folder: Path, keywords: dict[str, Any], started: Any) -> None:
    """A run that notes every call that it starts, apart from its journal."""

    def noted(x: np.ndarray) -> float:
        with (folder / "calls").open("ab") as calls:
            calls.write(b".")
        started.send(None)
        time.sleep(0.0002)
        return f(x)

    warnings.filterwarnings("ignore", ".*torn")
    co.maximize(noted, SQUARE, journal=folder / "run.jsonl", **keywords)


def kill_until_done(keywords: dict[str, Any], rng: np.random.Generator) -> tuple[int, int]:
    """Return the kills and the repeated calls. Any other difference is an error."""
    keywords = {"lipschitz": 4, "seed": int(rng.integers(1000)), "progress": False} | keywords
    straight, kills = co.maximize(f, SQUARE, **keywords), 0
    context = multiprocessing.get_context("fork")  # a fresh interpreter would take a second
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        while True:
            heard, started = context.Pipe(duplex=False)
            child = context.Process(target=victim, args=(folder, keywords, started))
            child.start()
            started.close()
            if rng.random() < 0.8:  # otherwise the kill falls while it starts or replays
                heard.poll(60)
            child.join(rng.uniform(0, 0.03))
            child.kill()
            child.join()
            heard.close()
            if child.exitcode == 0:
                break
            assert child.exitcode == -9, "a resumed run failed"
            kills += 1
        resumed, calls = co.load(folder / "run.jsonl"), (folder / "calls").stat().st_size
        assert co.verify(folder / "run.jsonl")
    assert resumed.to_dict() == straight.to_dict()
    assert np.array_equal(resumed.history.x, straight.history.x)
    assert 0 <= calls - straight.nfev <= kills, "only the call in progress may be made again"
    return kills, calls - straight.nfev


def main() -> None:
    with Report("journal", "Resuming after a kill") as report:
        report.text(
            "A run is killed with `SIGKILL` at a random moment, and started again until it ends. "
            "Its journal must then verify, and hold the same points and the same result as a run "
            "that was left alone. A kill may repeat only the call that it cut short."
        )
        rng, rows = np.random.default_rng(0), []
        for keywords in RUNS[:1] if report.quick else RUNS:
            runs = kills = repeated = 0
            while kills < (3 if report.quick else 250):
                more, again = kill_until_done(keywords, rng)
                runs, kills, repeated = runs + 1, kills + more, repeated + again
            rows.append([f"`{keywords['method']}`", runs, kills, repeated])
        report.table(["method", "runs, all identical", "kills", "calls cut short"], rows)


if __name__ == "__main__":
    main()
