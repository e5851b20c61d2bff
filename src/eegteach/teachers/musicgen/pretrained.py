"""Strict loading of a transformers checkpoint."""

import json
from pathlib import Path
from typing import Any

from eegteach.errors import UserError, reading
from eegteach.teachers.hub import FIX, local_file

WEIGHTS = ("model.safetensors", "pytorch_model.bin")


def fetch_pretrained(checkpoint: Path | str) -> Path:
    """A folder with the configuration and one copy of the weights."""
    weights = local_file(checkpoint, *(n + end for n in WEIGHTS for end in ("", ".index.json")))
    if weights.suffix == ".json":
        for shard in sorted(set(json.loads(weights.read_text())["weight_map"].values())):
            local_file(checkpoint, shard)
    return local_file(checkpoint, "config.json").parent


def load_pretrained(model_class: Any, checkpoint: Path | str) -> Any:
    folder = fetch_pretrained(checkpoint)
    with reading(folder, f"a {model_class.__name__}", FIX):
        model, report = model_class.from_pretrained(folder, output_loading_info=True)
    if wrong := [*report["missing_keys"], *report["mismatched_keys"]]:
        raise UserError(f"{checkpoint} lacks {len(wrong)} tensor(s), such as {wrong[0]}. {FIX}")
    return model.float().eval()
