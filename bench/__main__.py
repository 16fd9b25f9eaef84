"""Run every benchmark, each in a process of its own. Arguments are passed on to them."""

import subprocess
import sys
from pathlib import Path

failed = []
for script in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if '__name__ == "__main__"' in script.read_text(encoding="utf-8"):
        command = [sys.executable, "-m", f"bench.{script.stem}", *sys.argv[1:]]
        if subprocess.run(command, check=False).returncode:
            failed.append(script.stem)
if failed:
    sys.exit(f"These benchmarks ended with an error: {', '.join(failed)}")
