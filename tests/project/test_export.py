"""The package is exactly what the notebooks export."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def modules(root):
    paths = (root / "certopt_nb").rglob("*.py")
    return {p.relative_to(root).as_posix(): p.read_text(encoding="utf-8") for p in paths}


def test_package_equals_a_fresh_export(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    # nbdev exports nothing while IN_TEST is set.
    env = {key: value for key, value in os.environ.items() if key != "IN_TEST"}
    export = Path(sys.executable).with_name("nbdev-export")
    subprocess.run([export], cwd=tmp_path, env=env, check=True)

    fresh, committed = modules(tmp_path), modules(ROOT)
    stale = sorted(name for name in fresh | committed if fresh.get(name) != committed.get(name))
    assert not stale, "Run `make export`, and delete any module whose notebook is gone."
