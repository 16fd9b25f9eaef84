"""The proof check must fail whenever the proofs cannot be called checked."""

import importlib.util
import itertools
import json
import re
import shutil
from pathlib import Path

import pytest

LEAN = Path(__file__).resolve().parents[2] / "lean"
spec = importlib.util.spec_from_file_location("lean_check", LEAN / "check.py")
check = importlib.util.module_from_spec(spec)
spec.loader.exec_module(check)

needs_lean = pytest.mark.skipif(not shutil.which("lake"), reason="Lean is not on the path")


@pytest.fixture
def no_lean(monkeypatch):
    monkeypatch.setenv("PATH", "")


def small_project(root, text):
    """A project without Mathlib, which Lean checks in seconds."""
    (root / "CertOpt").mkdir()
    (root / "CertOpt" / "Small.lean").write_text(
        f"namespace CertOpt\n{text}\nend CertOpt\n", encoding="utf-8"
    )
    (root / "lakefile.toml").write_text('name = "small"\n[[lean_lib]]\nname = "CertOpt"\n')
    (root / "lake-manifest.json").write_text(
        '{"version": "1.2.0", "name": "small", "packages": []}'
    )
    for name in ("lean-toolchain", "check.py"):
        shutil.copy(LEAN / name, root)
    return root


TRUE = (
    "theorem sum : 1 + 1 = 2 := rfl\ntheorem middle (p : Prop) : Or p (Not p) := Classical.em p\n"
)


@pytest.fixture
def copy(tmp_path, no_lean):
    """A small project as a successful check leaves it, on a machine without Lean."""
    root = small_project(tmp_path, TRUE)
    axioms = {"CertOpt.middle": ["propext"], "CertOpt.sum": []}
    record = {"lean": "4", "theorems": axioms, "sha256": check.hashes(root)}
    (root / check.RECORD).write_text(json.dumps(record))
    return root


def compare(root):
    return check.main(["--if-available"], root)


def test_each_of_our_files_is_in_the_record_or_marked_unchecked(no_lean):
    assert compare(LEAN) == 0


def test_the_chapter_shows_every_theorem_with_its_present_status():
    book = json.loads((LEAN.parent / "nbs/theory/proofs.ipynb").read_text(encoding="utf-8"))
    outputs = [output for cell in book["cells"] for output in cell.get("outputs", [])]
    shown = "".join("".join(out.get("data", {}).get("text/markdown", "")) for out in outputs)
    accepted = check.read_record(LEAN)[2] if (LEAN / check.RECORD).exists() else {}
    for name in check.theorems(check.sources(LEAN)):
        assert f"-- {name}: {'accepted' if name in accepted else 'UNCHECKED'}" in shown


@pytest.mark.parametrize(
    ("name", "text", "accepted"),
    [
        ("CertOpt/Small.lean", "", True),
        ("CertOpt/Small.lean", "def changed := 1\n", False),
        ("lean-toolchain", "-rc1", False),
        ("CertOpt/Draft.lean", "-- UNCHECKED\ntheorem other : False := sorry\n\n", True),
        ("CertOpt/Draft.lean", "-- UNCHECKED\ntheorem sum : False := sorry\n\n", False),
    ],
)
def test_the_chapter_vouches_only_for_what_the_record_hashed(
    tmp_path, monkeypatch, name, text, accepted
):
    (tmp_path / "lean").mkdir()
    root = small_project(tmp_path / "lean", TRUE)
    record = {"theorems": {"CertOpt.sum": []}, "packages": {}, "sha256": check.hashes(root)}
    (root / check.RECORD).write_text(json.dumps(record))
    with (root / name).open("a") as file:
        file.write(text)
    monkeypatch.chdir(root)
    book = json.loads((LEAN.parent / "nbs/theory/proofs.ipynb").read_text(encoding="utf-8"))
    code = ["".join(cell["source"]) for cell in book["cells"] if cell["cell_type"] == "code"]
    setup = itertools.takewhile(lambda cell: not cell.startswith("show("), code)
    exec("\n".join(setup), names := {})
    assert ("accepted by Lean" in names["show"]("sum").data) == accepted


def test_a_match_says_that_lean_did_not_run(copy, capsys):
    assert compare(copy) == 0
    assert "Lean did not run" in capsys.readouterr().out


def test_the_full_check_needs_lean(copy, capsys):
    assert check.main([], copy) == 1
    assert "elan" in capsys.readouterr().err


@pytest.mark.parametrize("found", [None, "packages/mathlib/.lake/build", "package-overrides.json"])
def test_lake_is_not_left_to_compile_mathlib(copy, monkeypatch, capsys, found):
    """Someone who installs Lean for `make check-claim` alone can still run `make test`."""
    shutil.copy(LEAN / "lake-manifest.json", copy)
    record = json.loads((copy / check.RECORD).read_text()) | {"sha256": check.hashes(copy)}
    (copy / check.RECORD).write_text(json.dumps(record))
    if found:
        (path := copy / ".lake" / found).parent.mkdir(parents=True)
        path.write_text('{"packages": [{"name": "mathlib", "type": "path"}]}')
    monkeypatch.setattr(check.shutil, "which", lambda name: name)
    monkeypatch.setattr(check, "check_with_lean", lambda *_: "Lean ran.")
    assert compare(copy) == 0
    assert check.main([], copy) == (0 if found else 1)
    said = "".join(capsys.readouterr())
    assert said.count("Lean ran." if found else "Mathlib has not been fetched") == 2


def test_each_theorem_with_hypotheses_has_an_example():
    source = "\n\n".join(path.read_text(encoding="utf-8") for path in check.sources(LEAN))
    examples = " ".join(re.findall(r"^example.*?\n\n", source, re.M | re.S))
    theorems = set(re.findall(r"^theorem (\w+)", source, re.M))
    assert theorems - set(re.findall(r"\w+", examples)) == {"exists_paraboloid_lt_max"}


@pytest.mark.parametrize("name", ["CertOpt/Small.lean", *check.SETTINGS])
def test_an_edit_is_caught(copy, capsys, name):
    with (copy / name).open("a") as file:
        file.write(" ")
    assert compare(copy) == 1
    assert name in capsys.readouterr().err


def test_the_record_covers_the_checker():
    recorded = check.read_record(LEAN)[1]
    assert {"checker/Checker/Rule.lean", "checker/Checker/Read.lean"} <= recorded.keys()


def test_nothing_replaces_the_code_that_the_theorems_are_about():
    """The audit sees neither an `example` nor what the compiler puts in a definition's place."""
    banned = r"native_decide|\+native|implemented_by|extern|csimp|unsafe"
    for name in check.read_record(LEAN)[1]:
        if name.endswith(".lean"):
            assert not re.search(banned, (LEAN / name).read_text(encoding="utf-8")), name


@pytest.mark.parametrize(
    ("running", "allowed"),
    [("4.33.0-rc2", True), ("4.33.0", True), ("4.33.0-rc1", False), ("4.33.1", False)],
)
def test_lean_must_be_the_pinned_candidate_or_its_release(tmp_path, monkeypatch, running, allowed):
    (tmp_path / "lean-toolchain").write_text("leanprover/lean4:v4.33.0-rc2\n")
    monkeypatch.setattr(check, "lake", lambda *_: f"Lean (version {running}, Release)")
    if allowed:
        assert check.lean_version(tmp_path) == running
    else:
        with pytest.raises(check.CheckError, match="asks for"):
            check.lean_version(tmp_path)


def test_a_new_file_is_caught(copy, capsys):
    (copy / "CertOpt" / "New.lean").write_text("lemma wrong : False := sorry\n")
    assert compare(copy) == 1
    assert "CertOpt/New.lean" in capsys.readouterr().err


def test_a_marked_draft_is_reported_as_unchecked(copy, capsys):
    (copy / "CertOpt" / "New.lean").write_text("-- UNCHECKED\ntheorem wrong : False := sorry\n")
    assert compare(copy) == 0
    assert "NOT CHECKED: CertOpt/New.lean" in capsys.readouterr().out


def test_a_mark_excuses_no_edit_while_the_record_vouches_for_the_file(copy, capsys):
    path = copy / "CertOpt" / "Small.lean"
    path.write_text("-- UNCHECKED\n" + path.read_text())
    assert compare(copy) == 1
    (copy / check.RECORD).unlink()
    assert compare(copy) == 0
    assert "NOTHING IS PROVED" in capsys.readouterr().out


def test_a_removed_file_is_caught(copy, capsys):
    (copy / "CertOpt" / "Small.lean").unlink()
    assert compare(copy) == 1
    assert "CertOpt/Small.lean" in capsys.readouterr().err


def test_windows_line_endings_are_no_edit(copy):
    for path in check.sources(copy):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert compare(copy) == 0


@pytest.mark.parametrize("text", [None, "", "{}", "[]", '{"lean": 1, "sha256": 2, "theorems": 3}'])
def test_a_missing_or_broken_record_fails(copy, capsys, text):
    (copy / check.RECORD).unlink()
    if text is not None:
        (copy / check.RECORD).write_text(text)
    assert compare(copy) == 1
    assert "missing or unreadable" in capsys.readouterr().err


@pytest.mark.parametrize(("axioms", "reason"), [(None, "not audited"), (["sorryAx"], "sorryAx")])
def test_the_record_must_clear_every_theorem(copy, capsys, axioms, reason):
    record = json.loads((copy / check.RECORD).read_text())
    name, _ = record["theorems"].popitem()
    if axioms:
        record["theorems"][name] = axioms
    (copy / check.RECORD).write_text(json.dumps(record))
    assert compare(copy) == 1
    assert reason in capsys.readouterr().err


def test_theorems_are_found_behind_modifiers_but_not_in_comments(tmp_path):
    (tmp_path / "CertOpt").mkdir()
    (tmp_path / "CertOpt" / "A.lean").write_text(
        "/-- This theorem is first. -/\n@[simp] protected theorem A.one: True := trivial\n"
        "-- theorem hidden\nlemma step : True := trivial\ntheorem two' {n : Nat} : n = n := rfl\n"
    )
    assert check.theorems(check.sources(tmp_path)) == ["CertOpt.A.one", "CertOpt.two'"]


@needs_lean
def test_a_kept_file_keeps_its_verdict_until_something_under_it_changes(tmp_path, capsys):
    root, keep = small_project(tmp_path, TRUE), ["--keep", "CertOpt/Top.lean"]
    (root / keep[1]).write_text(
        "import CertOpt.Small\nnamespace CertOpt\ntheorem top : 1 + 1 = 2 := sum\nend CertOpt\n"
    )
    assert check.main(keep, root) == 1
    assert check.main([], root) == 0
    record = json.loads((root / check.RECORD).read_text())
    (root / check.RECORD).write_text(json.dumps(record | {"lean": "older"}))
    for _ in range(2):
        assert check.main(keep, root) == 0
        written = json.loads((root / check.RECORD).read_text())
        assert written == record | {"kept": {keep[1]: "older"}}
    with (root / "CertOpt" / "Small.lean").open("a") as file:
        file.write("\n")
    assert check.main(keep, root) == 1
    assert "CertOpt/Small.lean differs" in capsys.readouterr().err


@needs_lean
def test_lean_accepts_a_true_statement_and_the_record_then_stands_in(tmp_path, monkeypatch):
    root = small_project(tmp_path, TRUE)
    assert check.main([], root) == 0
    assert json.loads((root / check.RECORD).read_text())["theorems"] == {
        "CertOpt.middle": sorted(check.ALLOWED_AXIOMS),
        "CertOpt.sum": [],
    }
    monkeypatch.setenv("PATH", "")
    assert compare(root) == 0


@needs_lean
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("theorem wrong : 1 + 1 = 3 := by decide", "is false"),
        ("theorem wrong : 1 + 1 = 3 := sorry", "sorry"),
        ("example : 1 + 1 = 3 := sorry", "sorry"),
        ("set_option warn.sorry false in\ntheorem wrong : 1 + 1 = 3 := sorry", "rests on sorryAx"),
        ("axiom cheat : False\ntheorem wrong : False := cheat", "rests on CertOpt.cheat"),
        ("theorem idle (n : Nat) (h : n = 1) : True := trivial", "warning"),
    ],
)
def test_lean_refuses_a_fault_and_no_record_is_written(tmp_path, capsys, fault, reason):
    root = small_project(tmp_path, TRUE + fault)
    assert check.main(["--if-available"], root) == 1
    assert reason in capsys.readouterr().err
    assert not (root / check.RECORD).exists()
