"""Where the workflow's own files are: inside an installed wheel, or else in the checkout."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
PROJECT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
