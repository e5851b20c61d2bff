"""The training loop of every neural method."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegteach.device import autocast, device
from eegteach.errors import UserError
from eegteach.methods.neural.batches import Batch, Crops
from eegteach.progress import Progress
from eegteach.study.models import Neural

Figures = dict[str, Tensor]  # `loss` is minimised; the others are only recorded.
Objective = Callable[[Batch], Figures]


def classification(logits: Tensor, labels: Tensor) -> Figures:
    accuracy = (logits.argmax(dim=1) == labels).float().mean()
    return {"loss": F.cross_entropy(logits.float(), labels), "accuracy": accuracy}


class Trainer:
    def __init__(self, network: nn.Module, objective: Objective, crops: Crops, settings: Neural):
        self.network = network.to(device()).train()
        self.objective, self.crops, self.precision = objective, crops, settings.precision
        self.optimiser = torch.optim.Adam(network.parameters(), settings.learning_rate, fused=True)

    def step(self, number: int) -> Figures:
        batch = self.crops.batch(number)
        torch.manual_seed(batch.random.integers(2**63))
        with autocast(self.precision):
            figures = self.objective(batch)
        self.optimiser.zero_grad()
        figures["loss"].backward()
        self.optimiser.step()
        return {name: value.detach() for name, value in figures.items()}

    def run(self, epochs: int) -> pd.DataFrame:
        """Train, and return each epoch's mean figures. The network keeps its last weights."""
        steps = self.crops.steps_per_epoch
        progress, curve = Progress(epochs * steps, "steps"), []
        for epoch in range(epochs):
            figures = []
            for number in range(epoch * steps, (epoch + 1) * steps):
                figures.append(self.step(number))
                progress.update(number + 1, f"epoch {epoch + 1} of {epochs}")
            means = {k: torch.stack([f[k] for f in figures]).mean().item() for k in figures[0]}
            if not np.isfinite(means["loss"]):
                raise UserError(f"The loss diverged in epoch {epoch + 1}. Lower learning_rate.")
            curve.append({"epoch": epoch + 1, **means})
        return pd.DataFrame(curve)
