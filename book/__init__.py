"""Builds the site from the notebooks: `python -m book`, or `make docs`."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = ROOT / "nbs"
SITE = ROOT / "_docs"
GENERATED = ROOT / "_generated"
