"""Build the site into _docs/, with Quarto if it is installed, and check its links."""

import argparse
import shutil
import subprocess
import sys

from book import ROOT, SITE, fallback, generated
from book.contents import faults
from book.links import broken_links


def stop_on(found: list[str], heading: str) -> None:
    """End with an error that lists what was found, if anything was."""
    if found:
        sys.exit("\n  ".join([heading, *found]))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m book", description=__doc__)
    parser.add_argument("--sphinx", action="store_true", help="use Sphinx even if Quarto is there")
    quarto = not parser.parse_args().sphinx and shutil.which("quarto") is not None
    builder = "nbdev and Quarto" if quarto else "Sphinx"

    generated.write()
    stop_on(faults(), "The site cannot be built:")
    print(f"Building the site with {builder}.", flush=True)
    # nbdev's staging folder would keep stale copies of included files and settings.
    for folder in (SITE, ROOT / "_proc"):
        shutil.rmtree(folder, ignore_errors=True)
    if subprocess.call(["nbdev-docs"], cwd=ROOT) if quarto else fallback.build():
        sys.exit(f"Building with {builder} failed.")
    stop_on(broken_links(SITE), "These links lead nowhere:")
    print(f"Built _docs/index.html with {builder}. No internal link is broken.")


if __name__ == "__main__":
    main()
