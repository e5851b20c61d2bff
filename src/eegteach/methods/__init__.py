"""Ways to fit on training excerpts and give logits for segments: one module for each `method`."""

from importlib import import_module
from typing import Any, Protocol, cast

from eegteach.fitting.task import Card, Fit, Scorer, Task, Weights


class Method(Protocol):
    def fit(self, settings: Any, task: Task) -> Fit: ...

    def load(self, settings: Any, card: Card, weights: Weights) -> Scorer: ...


def method(name: str) -> Method:
    return cast(Method, import_module(f"eegteach.methods.{name}"))
