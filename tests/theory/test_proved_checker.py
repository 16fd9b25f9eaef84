"""The checker in Lean accepts true files, rejects wrong ones, and agrees with `verify`.

`make proofs` runs these tests. Without Lean, only the one on `verify` runs.
"""

import fcntl
import json
import math
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import certopt_nb as co

ROOT = Path(__file__).resolve().parents[2]
CHECKER = ROOT / "lean" / "checker"
SAMPLES = sorted((CHECKER / "samples").glob("*.jsonl"))
SOLAR = CHECKER / "samples" / "solar-cycle.jsonl"


@pytest.fixture(scope="module")
def check_claim():
    """Runs the checker on files, and gives its exit status and its verdicts."""
    if not shutil.which("lake"):
        pytest.skip("Lean is not on the path")
    with (CHECKER / "lakefile.toml").open() as lock:  # Lake has no lock, and tests run side by side
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["lake", "build", "--wfail"], cwd=CHECKER, check=True)

    def run(*paths):
        command = [CHECKER / ".lake" / "build" / "bin" / "check-claim", *paths]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
        verdicts = re.split(r"\n(?!Taken on trust)", done.stdout.rstrip())
        assert len(verdicts) == len(paths), done.stderr
        return done.returncode, verdicts

    return run


class Copy:
    """A saved run that can be edited and written to another path."""

    def __init__(self, source, path):
        self.path, self.lines = path, list(map(json.loads, source.read_bytes().splitlines()))
        self.header, self.claim = self.lines[0], self.lines[-1]["claim"]
        self.rows = [line for line in self.lines if "y" in line]
        self.faces = self.claim["witness"].get("faces", [])

    def write(self):
        self.path.write_text("".join(json.dumps(line) + "\n" for line in self.lines))
        return self.path

    def set_to_first_wrong(self, key, wrong):
        """Move a number toward `wrong`, to the first float that `verify` rejects.

        Returns the float before it.
        """
        right = self.claim[key]
        while (middle := (right + wrong) / 2) not in (right, wrong):
            self.claim[key] = middle
            right, wrong = (middle, wrong) if co.verify(self.write()) else (right, middle)
        self.claim[key] = wrong
        return right


def trusted(verdict):
    return str(verdict).splitlines()[1:]


def numbers(verdict):
    """The bound, the box's corners, the gap and `x`, as a verdict prints them."""
    return re.findall(r"-?\d+\.\d+(?:e-?\d+)?", verdict.splitlines()[0])


def bound_just_too_low(run):
    beaten = run.claim["fun"] + (-1 if run.header["sense"] == "max" else 1)
    return run.set_to_first_wrong("bound", beaten)


def gap_just_too_small(run):
    run.set_to_first_wrong("gap", -1.0)


def constant_just_too_large(run):
    run.set_to_first_wrong("curvature" if run.faces else "lipschitz", 1e9)


def missing_cell(run):
    (run.faces[-1] if run.faces else run.claim["witness"])["cells"].pop()


def wider_domain(run):
    run.header["domain"]["upper"][0] += 100


def other_point(run):
    run.claim["x"][0] = math.nextafter(run.claim["x"][0], math.inf)


def other_sense(run):
    run.header["sense"] = {"max": "min", "min": "max"}[run.header["sense"]]


def missing_face(run):
    run.faces.pop(len(run.rows) % len(run.faces))


def centre_off_its_face(run):
    """Move the centre of a paraboloid on a side of the box inward, by one float."""
    row, side = next(
        (cell["paraboloid"], entry["face"][0])
        for entry in run.faces
        for cell in entry["cells"]
        if entry["face"][0] and isinstance(cell, dict)
    )
    x = run.rows[row]["x"]
    x[0] = math.nextafter(x[0], -side * math.inf)
    run.claim["x"] = run.rows[run.claim["best"]]["x"]


def no_boundary(run):
    """Offer the paraboloids of the inside as a proof for the whole box."""
    inside = min(run.faces, key=lambda entry: np.count_nonzero(entry["face"]))
    run.claim["witness"]["cells"] = inside["cells"]
    del run.claim["witness"]["faces"]


FAULTS = [
    bound_just_too_low,
    gap_just_too_small,
    constant_just_too_large,
    missing_cell,
    wider_domain,
    other_point,
    other_sense,
]
FACE_FAULTS = [missing_face, centre_off_its_face, no_boundary]


def test_verify_accepts_the_samples():
    assert SOLAR in SAMPLES
    assert all(map(co.verify, SAMPLES))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_sample_is_accepted_and_its_tampered_copies_are_not(check_claim, tmp_path, sample):
    assert check_claim(sample)[0] == 0
    for fault in FAULTS + FACE_FAULTS * bool(Copy(sample, None).faces):
        run = Copy(sample, tmp_path / "tampered.jsonl")
        fault(run)
        status, [verdict] = check_claim(run.write())
        assert status == 1 and "damaged" not in verdict, fault.__name__


def seeded_run(seed, curved):
    """A short run on a wave, with true constants and randomly chosen settings."""
    rng = np.random.default_rng(seed)
    dim = rng.integers(1, 4)
    lower, scale, pitch = rng.normal(size=dim), rng.uniform(0.5, 2, dim), rng.normal(size=dim)
    upper = lower + rng.uniform(0.5, 2, dim)
    if dim == 3 and rng.random() < 0.5:
        upper[1] = lower[1]
    steepest = float(np.abs(pitch / scale).sum())
    given = {"scale": scale if rng.random() < 0.7 else None, "error": rng.choice([0, 0.01])}
    if given["scale"] is None:
        steepest = float(np.abs(pitch).sum())
    if curved:
        given["curvature"] = 1.1 * steepest**2 + 0.1
    else:
        given["norm"] = rng.choice([1, 2, math.inf])
        given["assume"] = str(rng.choice(["global", "around_optimum"]))
    if not curved or rng.random() < 0.3:
        given["lipschitz"] = 1.1 * steepest + 1
    solve = co.maximize if rng.random() < 0.5 else co.minimize
    box = list(zip(lower, upper, strict=True))
    return solve(
        lambda x: math.sin(pitch @ x), box, eps=0.05, max_evals=40, progress=False, **given
    )


@pytest.mark.filterwarnings("ignore:eps=.* looks out of reach")
def test_the_verdict_is_that_of_verify_on_200_seeded_files(check_claim, tmp_path):
    paths, used = [], Counter()
    for seed in range(100):
        seeded_run(seed, curved=seed % 2).save(saved := tmp_path / f"{seed}.jsonl")
        right, wrong = (Copy(saved, tmp_path / f"{seed}-{n}.jsonl") for n in ("right", "wrong"))
        faults = FAULTS + 2 * FACE_FAULTS * bool(wrong.faces)
        fault = faults[seed // 2 % len(faults)]
        if (tightest := fault(wrong)) is not None:
            right.claim["bound"] = tightest
        paths += [right.write(), wrong.write()]
        used[fault] += 1
    verdicts = check_claim(*paths)[1]
    assert [v.partition(":")[0] for v in verdicts] == ["Verified", "Not verified"] * 100
    assert [co.verify(path).ok for path in paths] == [True, False] * 100
    assert not any("damaged" in verdict for verdict in verdicts)
    for path, verdict in zip(paths[::2], verdicts[::2], strict=True):
        assert trusted(verdict) == trusted(co.verify(path))
    assert min(used[fault] for fault in FAULTS + FACE_FAULTS) >= 5


def test_the_files_of_version_1_get_the_verdict_of_verify_or_none(check_claim):
    paths = sorted((ROOT / "tests" / "data" / "version1").glob("*.jsonl"))
    for path, verdict in zip(paths, check_claim(*paths)[1], strict=True):
        if verdict.startswith("Not supported"):
            assert not path.name.startswith("box-")
        else:
            assert verdict.startswith("Verified") == co.verify(path).ok, path.name


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("header", {"version": 3}),
        ("header", {"domain": {"type": "ball"}}),
        ("header", {"variables": ["integer"]}),
        ("header", {"variables": ["log"]}),
        ("claim", {"norm": 3}),
        ("claim", {"constraints": [{"lipschitz": 1}]}),
        ("claim", {"formula": [["x", 0]]}),
        ("claim", {"status": "infeasible"}),
        ("claim", {"curvature_margin": 3}),
        ("claim", {"witness": {"lower": [0], "upper": [1], "cells": [{"point": 0}]}}),
        ("claim", {"witness": {"lower": [0], "upper": [1], "cells": [{"infeasible": 0}]}}),
        ("row", {"g": [1.0]}),
        ("row", {"failed": {"x": [0.1], "reason": "nan"}}),
        ("row", {"settings": {"constraints": [{"lipschitz": None, "condition": "a <= 1"}]}}),
    ],
)
def test_what_the_theorem_leaves_out_is_not_supported(check_claim, tmp_path, part, change):
    run = Copy(SOLAR, tmp_path / "other.jsonl")
    (run.rows[0] if part == "row" else getattr(run, part)).update(change)
    status, [verdict] = check_claim(run.write())
    assert status == 2 and verdict.startswith("Not supported")


@pytest.mark.parametrize(
    "text", [b"", b"\xff\xfe", b"{", b"[]", b"[1e999999999999]", b"[" * 10**6], ids=range(6)
)
def test_a_file_that_is_no_run_is_not_verified(check_claim, tmp_path, text):
    (path := tmp_path / "bad.jsonl").write_bytes(text)
    status, verdicts = check_claim(path, tmp_path / "missing.jsonl", tmp_path)
    assert status == 1 and all(verdict.startswith("Not verified") for verdict in verdicts)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"message", b"m\xff"),
        (b'"y": ', b'"z": 0.' + b"1" * 10**6 + b', "y": '),
        (b'{"claim"', b'{"x": [0.1], "y": 99, "error": 0, "partial": null}\n{"claim"'),
    ],
    ids=["not UTF-8", "a million digits", "a row in disguise"],
)
def test_a_damaged_run_is_not_verified(check_claim, tmp_path, old, new):
    (path := tmp_path / "bad.jsonl").write_bytes(SOLAR.read_bytes().replace(old, new, 1))
    assert check_claim(path)[0] == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"lipschitz": 0.0}, "the constant 0.0 holds"),
        ({"scale": [0.0]}, "with scale [0.0]"),
        ({"values": [0.0, 0.25, -9.0]}, "the claim's own lists"),
        ({"errors": [0.0, 0.0, 0.0]}, "the claim's own lists"),
        ({"noise": 0.1, "risk": 0.25}, "probability 1 - 0.25"),
    ],
)
def test_a_claim_that_overrides_the_other_lines_says_so(check_claim, tmp_path, change, words):
    co.certify([0, 0.5, 1], [0, 0.25, 0], [(0, 1)], lipschitz=1).save(path := tmp_path / "a.jsonl")
    run = Copy(path, path)
    run.claim.update(change)
    status, [verdict] = check_claim(run.write())
    assert status == 0 and words in verdict
    assert trusted(verdict) == trusted(co.verify(path))


def test_the_numbers_printed_are_those_that_were_checked(check_claim, tmp_path):
    """A bound that only rounds to a true one is printed as the true one."""
    rng = np.random.default_rng(0)
    texts = ["0.37499999999999998", str(2**53 + 3), "0", "5e-324", "1.7976931348623157e308"]
    texts += [f"{sign}1e{n}" for n in (-5, -4, 0, 15, 16, 23) for sign in ("", "-")]
    texts += [f"{t:.40e}" for t in np.ldexp(rng.uniform(-2, 2, 50), rng.integers(-1070, 1020, 50))]
    co.certify([0, 1], [0, 0], [(0, 1)], lipschitz=1).save(saved := tmp_path / "flat.jsonl")
    for place, text in enumerate(texts):
        run = Copy(saved, tmp_path / f"{place}.jsonl")
        run.claim.update(lipschitz=0, gap=0, bound="Y", fun="Y", values=["Y", "Y"], errors=[0, 0])
        run.write().write_text(run.path.read_text().replace('"Y"', text))
    verdicts = check_claim(*(tmp_path / f"{place}.jsonl" for place in range(len(texts))))[1]
    printed = [numbers(verdict) for verdict in verdicts]
    assert printed[0] == ["0.375", "0.0", "1.0", "0.0", "0.0"]
    assert printed[1][0] == "9007199254740996.0"
    assert [float(found[0]) for found in printed] == list(map(float, texts))


def test_numbers_are_read_as_the_floats_that_python_wrote(check_claim, tmp_path):
    """A gap passes if `eps` is the same float, in other digits, and fails at the float below."""
    rng = np.random.default_rng(0)
    edges = [5e-324, 2.0**-1022, 0.1, 1.0, 2.0**53, 1e23, 1.7976931348623157e308]
    co.certify([0, 1], [0, 0], [(0, 1)], lipschitz=1).save(saved := tmp_path / "flat.jsonl")
    paths = []
    for number in [*edges, *np.ldexp(rng.uniform(1, 2, 50), rng.integers(-1070, 1020, 50))]:
        for eps in (number, math.nextafter(number, 0)):
            run = Copy(saved, tmp_path / f"{len(paths)}.jsonl")
            run.claim.update(status="certified", lipschitz=0, bound=0, gap=number, eps="EPS")
            paths.append(path := run.write())
            path.write_text(path.read_text().replace('"EPS"', f"{eps:.40e}"))
    verdicts = [verdict.startswith("Verified") for verdict in check_claim(*paths)[1]]
    assert verdicts == [True, False] * (len(paths) // 2)
