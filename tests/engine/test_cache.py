"""The cache of compiled kernels never serves old or damaged code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import certopt_nb
from certopt_nb.engine import compilation as jit

HEAD = f"from {jit.__name__} import kernel\n"
FILES = {
    "factor.py": "FACTOR = 2\n",
    "callee.py": HEAD + "from .factor import FACTOR\n@kernel\ndef inner(x): return FACTOR * x\n",
    "caller.py": HEAD + "from .callee import inner\n@kernel\ndef outer(x): return inner(x)\n",
}
PROGRAM = """from certopt_nb.added.caller import outer
print(outer(10), "loaded" if outer.compiled.stats.cache_hits else "compiled")"""


@pytest.fixture
def added(tmp_path):
    """A new folder of kernels, in a copy of the package."""
    package = tmp_path / "first" / "certopt_nb"
    shutil.copytree(certopt_nb.__path__[0], package, ignore=shutil.ignore_patterns("*.nb[ic]"))
    (package / "added").mkdir()
    for name, text in FILES.items():
        (package / "added" / name).write_text(text)
    return package / "added"


def run(added, shared=""):
    root = added.parents[1]
    env = os.environ | {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": str(shared)}
    env["CERTOPT_COMPILE"] = "always"
    return subprocess.check_output([sys.executable, "-Bc", PROGRAM], cwd=root, env=env, text=True)


def test_a_change_in_another_file_reaches_a_cached_caller(added):
    assert run(added) == "20 compiled\n"
    (added / "callee.py").write_text(FILES["callee.py"].replace("* x", "+ x"))
    assert run(added) == "12 compiled\n"
    (added / "factor.py").write_text("FACTOR = 3\n")
    assert run(added) == "13 compiled\n"


def test_copies_with_the_same_kernels_share_a_cache(added, tmp_path):
    assert run(added, tmp_path / "cache") == "20 compiled\n"
    shutil.copytree(tmp_path / "first", tmp_path / "second", copy_function=shutil.copy)
    other = tmp_path / "second/certopt_nb/added"
    (other / "unrelated.py").write_text("NAME = 1\n")
    assert run(other, tmp_path / "cache") == "20 loaded\n"


def flip(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def test_damaged_files_are_compiled_again_and_replaced(added):
    def damage(pattern, change):
        (path,) = Path(added, "__pycache__").glob(pattern)
        path.write_bytes(change(path.read_bytes()))

    run(added)
    damage("caller*.nbi", lambda content: b"")
    damage("callee*.nbc", lambda content: content[:100])
    assert run(added) == "20 compiled\n"
    damage("caller*.nbc", flip)
    damage("callee*.nbi", lambda content: content[:-20])
    assert run(added) == "20 compiled\n"
    assert run(added) == "20 loaded\n"
