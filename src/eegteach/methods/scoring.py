"""The stage that caches a model's logits for one fold's test segments."""

from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.corpus.store import Store
from eegteach.corpus.view import View
from eegteach.errors import UserError
from eegteach.files import read_table, write_table
from eegteach.methods import method
from eegteach.methods.base import Segments
from eegteach.methods.model_file import read_model
from eegteach.progress import tracked

BATCH = 48


def score(out: Path, model: Path, store: Path, windows: Path, fold: int) -> None:
    card, weights = read_model(model)
    scorer = method(card.settings.method).load(card.settings, card, weights)
    view = View(Store(store), card.delay_s)
    table = read_table(windows)
    table = table[table["fold"] == fold].reset_index(drop=True)
    batches = [table[first : first + BATCH] for first in range(0, len(table), BATCH)]
    logits = np.concatenate(
        [scorer(Segments(view.read(rows))) for rows in tracked(batches, len(batches), "batches")]
    )
    if not np.isfinite(logits).all():
        raise UserError(f"{model} gives logits that are not finite. Lower its learning_rate.")
    table["label"] = view.store.labels(card.target)[table["recording"]].to_numpy()
    columns = [f"logit:{name}" for name in card.classes]
    write_table(out, table.join(pd.DataFrame(logits.astype(np.float32), columns=columns)))
