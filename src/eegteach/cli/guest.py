"""Runs the eegteach command with another environment's Python.

Putting this package's parent folder on the path would bring the main environment's torch along,
so the package alone is loaded.
"""

import importlib.util
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location(
        "eegteach", Path(__file__).parents[1] / "__init__.py"
    )
    assert spec and spec.loader
    sys.modules["eegteach"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["eegteach"])
    importlib.import_module("eegteach.cli").main()
