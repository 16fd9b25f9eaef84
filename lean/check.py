"""Check the proofs with Lean, or compare them with the record of the last check.

`python lean/check.py` builds every module, audits the axioms of every `theorem`, and writes
`record.json`. With `--if-available` on a machine without `lake` or Mathlib, it only tests that the
sources are those that the record covers. A file outside the record must open with `-- UNCHECKED`,
and is reported as a draft. With `--keep FILE...`, those files are not built. They keep the verdict
of the last record, provided that nothing of ours that they import has changed, and the new record
says so.
"""

import argparse
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
LIBRARY = "CertOpt"
RECORD = "record.json"
CHECKER = "checker"
DRAFT_MARK = "-- UNCHECKED"
SETTINGS = ("check.py", "lake-manifest.json", "lakefile.toml", "lean-toolchain")
ALLOWED_AXIOMS = frozenset({"propext", "Classical.choice", "Quot.sound"})
INSTALL = "Install Lean with elan, run `lake exe cache get` in lean/, then run `make proofs`."

_COMMENT = re.compile(r"/-.*?-/|--[^\n]*", re.DOTALL)
_THEOREM = re.compile(r"\btheorem\s+([^\s:({\[]+)")
_IMPORT = re.compile(rf"^import {LIBRARY}\.(\S+)", re.MULTILINE)
_AXIOMS = re.compile(r"^'(\S+)' (?:depends on axioms: \[([^\]]*)\]|does not depend)", re.MULTILINE)


class CheckError(Exception):
    """The proofs cannot be called checked."""


def sources(root: Path) -> list[Path]:
    """The library's Lean files."""
    return sorted((root / LIBRARY).rglob("*.lean"))


def theorems(paths: Sequence[Path]) -> list[str]:
    """The main results: those declared with `theorem`. Steps on the way use `lemma`."""
    texts = (_COMMENT.sub(" ", path.read_text(encoding="utf-8")) for path in paths)
    return sorted(f"{LIBRARY}.{name}" for text in texts for name in _THEOREM.findall(text))


def hashes(root: Path) -> dict[str, str]:
    """The SHA-256 of each file that the verdict depends on, whatever its line endings."""
    checker = [*root.glob(f"{CHECKER}/Checker/*.lean"), *root.glob(f"{CHECKER}/lake*")]
    paths = [*sources(root), *sorted(checker), *(root / name for name in SETTINGS)]
    return {
        path.relative_to(root).as_posix(): hashlib.sha256(
            path.read_bytes().replace(b"\r\n", b"\n")
        ).hexdigest()
        for path in paths
    }


def lake(root: Path, *arguments: str) -> str:
    """Run Lake in the project and return what it printed."""
    done = subprocess.run(
        ["lake", *arguments],
        cwd=root,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise CheckError(f"`lake {' '.join(arguments)}` failed:\n{done.stdout.rstrip()}")
    return done.stdout


def lean_version(root: Path) -> str:
    """The version of the Lean that Lake runs: the pinned one, or that candidate's release."""
    pinned = (root / "lean-toolchain").read_text(encoding="utf-8").strip().rpartition(":v")[2]
    banner = lake(root, "env", "lean", "--version").strip()
    for version in (pinned, pinned.partition("-rc")[0]):
        if f"version {version}," in banner:
            return version
    raise CheckError(f"lean-toolchain asks for {pinned}, but Lake runs {banner}. {INSTALL}")


def packages(root: Path) -> dict[str, str]:
    """Each dependency's pinned revision, or "local copy" where Lake is told to use one."""
    manifest = json.loads((root / "lake-manifest.json").read_text(encoding="utf-8"))
    used = {package["name"]: package.get("rev", "local copy") for package in manifest["packages"]}
    used.pop(CHECKER, None)  # It is ours, and its files are hashed.
    overrides = root / ".lake" / "package-overrides.json"
    if overrides.exists():
        for package in json.loads(overrides.read_text(encoding="utf-8"))["packages"]:
            used[package["name"]] = package.get("rev", "local copy")
    return used


def obstacle(root: Path) -> str | None:
    """Why Lean cannot run here. Without Mathlib's cache, Lake would compile it for hours."""
    if not shutil.which("lake"):
        return "`lake` is not on the path"
    pinned = packages(root).get("mathlib", "local copy") != "local copy"
    if pinned and not (root / ".lake/packages/mathlib/.lake/build").exists():
        return "Mathlib has not been fetched"
    return None


def require_sound(names: Sequence[str], axioms: dict[str, list[str]]) -> None:
    """Fail unless each theorem was audited and rests on the standard axioms alone."""
    if not names:
        raise CheckError(f"{LIBRARY}/ declares no theorem, so there is nothing to check.")
    for name in names:
        if name not in axioms:
            raise CheckError(f"The axioms of {name} were not audited. {INSTALL}")
        if extra := sorted(set(axioms[name]) - ALLOWED_AXIOMS):
            raise CheckError(
                f"{name} rests on {', '.join(extra)}. "
                f"Prove it from {', '.join(sorted(ALLOWED_AXIOMS))} alone."
            )


def audit(root: Path, modules: Sequence[str], names: Sequence[str]) -> dict[str, list[str]]:
    """Ask Lean which axioms each of these theorems rests on."""
    lines = [f"import {module}" for module in modules] + [f"#print axioms {n}" for n in names]
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "Audit.lean")
        script.write_text("\n".join(lines) + "\n", encoding="utf-8")
        printed = lake(root, "env", "lean", str(script))
    axioms = {n: sorted(used.replace(",", " ").split()) for n, used in _AXIOMS.findall(printed)}
    require_sound(names, axioms)
    return axioms


def imported(root: Path, name: str) -> set[str]:
    """A file of the library, and those that it imports, directly or not."""
    modules = _IMPORT.findall((root / name).read_text(encoding="utf-8"))
    return {name}.union(*(imported(root, f"{LIBRARY}/{m.replace('.', '/')}.lean") for m in modules))


def earlier(root: Path, keep: Sequence[str]) -> tuple[dict[str, str], dict[str, list[str]]]:
    """From the last record, the Lean that accepted each file to keep, and its theorems' axioms."""
    if not keep:
        return {}, {}
    (version, recorded, axioms), files = read_record(root), hashes(root)
    for name in sorted(set().union(*(imported(root, name) for name in keep))):
        if name not in recorded or recorded[name] != files.get(name):
            raise CheckError(f"{name} differs from {RECORD}. Check again without --keep.")
    names = theorems([root / name for name in keep])
    require_sound(names, axioms)
    kept = json.loads((root / RECORD).read_text(encoding="utf-8")).get("kept", {})
    return {name: kept.get(name, version) for name in sorted(keep)}, {n: axioms[n] for n in names}


def check_with_lean(root: Path, keep: Sequence[str] = ()) -> str:
    """Build and audit the proofs, and write the record only if all is well."""
    files = hashes(root)
    version = lean_version(root)
    kept, vouched = earlier(root, keep)
    paths = [path for path in sources(root) if path.relative_to(root).as_posix() not in kept]
    modules = [".".join(path.relative_to(root).with_suffix("").parts) for path in paths]
    # Lean reports `sorry` as a warning, which --wfail turns into a failure.
    lake(root, "build", "--wfail", *modules)
    axioms = audit(root, modules, theorems(paths))
    if hashes(root) != files:
        raise CheckError("The sources changed while Lean was checking them. Run the check again.")
    record = {
        "lean": version,
        "packages": packages(root),
        "kept": kept,
        "theorems": dict(sorted((axioms | vouched).items())),
        "sha256": files,
    }
    (root / RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    others = f", and {len(vouched)} keep an earlier verdict" if kept else ""
    return f"Lean {version} accepted {len(axioms)} theorems{others}. Wrote {RECORD}."


def read_record(root: Path) -> tuple[str, dict[str, str], dict[str, list[str]]]:
    """The last check's Lean version, file hashes and axioms."""
    try:
        record = json.loads((root / RECORD).read_text(encoding="utf-8"))
        return record["lean"], dict(record["sha256"]), dict(record["theorems"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise CheckError(
            f"Lean did not run, and {RECORD} is missing or unreadable ({error}). {INSTALL}"
        ) from error


def compare_with_record(root: Path, why: str) -> str:
    """Fail unless each source is one that Lean last accepted, or says that it is unchecked."""
    paths = {path.relative_to(root).as_posix(): path for path in sources(root)}
    marked = [n for n, path in paths.items() if path.read_text("utf-8").startswith(DRAFT_MARK)]
    verdict = f"Lean did not run: {why}."
    if marked and len(marked) == len(paths) and not (root / RECORD).exists():
        return f"{verdict} NOTHING IS PROVED: all {len(marked)} Lean files are unchecked drafts."
    _, recorded, axioms = read_record(root)
    drafts = [name for name in marked if name not in recorded]
    files = {name: digest for name, digest in hashes(root).items() if name not in drafts}
    if changed := sorted(n for n in {*files, *recorded} if files.get(n) != recorded.get(n)):
        raise CheckError(
            f"Lean did not run, and these files differ from {RECORD}: {', '.join(changed)}. "
            f"Every change must be checked. {INSTALL}"
        )
    require_sound(theorems([path for name, path in paths.items() if name in files]), axioms)
    verdict += f" {RECORD} matches the sources of {len(axioms)} theorems that Lean accepted."
    return f"{verdict} NOT CHECKED: {', '.join(drafts)}." if drafts else verdict


def main(argv: Sequence[str] | None = None, root: Path = HERE) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(description="Check the Lean proofs.")
    parser.add_argument(
        "--if-available",
        action="store_true",
        help="without Lean or Mathlib, compare the sources with the record of the last check",
    )
    parser.add_argument(
        "--keep",
        nargs="+",
        default=[],
        metavar="FILE",
        help=f"unchanged files, such as {LIBRARY}/Euclidean.lean, that keep their last verdict",
    )
    options = parser.parse_args(argv)
    try:
        if (why := obstacle(root)) is None:
            print(check_with_lean(root, options.keep))
        elif options.if_available:
            print(compare_with_record(root, why))
        else:
            raise CheckError(f"Lean did not run: {why}. {INSTALL}")
    except (CheckError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
