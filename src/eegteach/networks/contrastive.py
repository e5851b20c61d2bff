"""The networks and losses of PredANN (Akama and others 2025)."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from eegteach.networks.flat_cnn import padding_to_power_of_3
from eegteach.networks.transformer import mlp_head

HIDDEN = 100


class SampleCnn(nn.Sequential):
    """Shrinks the signal threefold in each block, until one step is left."""

    features = 512

    def __init__(self, rows: int, samples: int) -> None:
        self.padding = padding_to_power_of_3(samples)
        blocks = round(math.log(samples + sum(self.padding), 3)) - 1
        planes = [128, *([128, 128] + [256] * blocks)[: blocks - 1], self.features]
        layers = self._convolution(rows, planes[0], stride=3, padding=0)
        for inputs, outputs in pairwise(planes):
            layers += [*self._convolution(inputs, outputs), nn.MaxPool1d(3)]
        super().__init__(*layers, *self._convolution(planes[-1], planes[-1]), nn.Dropout(0.5))

    @staticmethod
    def _convolution(
        inputs: int, outputs: int, stride: int = 1, padding: int = 1
    ) -> list[nn.Module]:
        convolution = nn.Conv1d(inputs, outputs, 3, stride, padding)
        return [convolution, nn.BatchNorm1d(outputs), nn.ReLU(inplace=True)]

    def forward(self, rows: Tensor) -> Tensor:
        return super().forward(F.pad(rows, self.padding))[..., 0]


class Branch(nn.Module):
    """One modality: an encoder, a head for the classes and a head for the embedding."""

    def __init__(self, encoder: nn.Module, features: int, classes: int) -> None:
        super().__init__()
        self.encoder = encoder
        self.head = mlp_head(features, HIDDEN, classes)
        self.embed = mlp_head(features, HIDDEN, HIDDEN)

    def forward(self, rows: Tensor) -> Tensor:
        return self.head(self.encoder(rows))


def info_nce(eeg: Tensor, audio: Tensor, temperature: float) -> Tensor:
    """In both directions, with negatives from the other modality only."""
    similarity = (F.normalize(eeg.float()) @ F.normalize(audio.float()).T).float() / temperature
    pairs = torch.arange(len(eeg), device=eeg.device)
    return (F.cross_entropy(similarity, pairs) + F.cross_entropy(similarity.T, pairs)) / 2


def modality_loss(judge: nn.Module, eeg: Tensor, audio: Tensor) -> Tensor:
    """The judge learns to tell the modalities apart; the encoders get its gradient reversed."""
    both = torch.cat([eeg, audio])
    is_audio = (torch.arange(len(both), device=both.device) >= len(eeg)).float()
    return F.binary_cross_entropy_with_logits(
        judge(2 * both.detach() - both)[:, 0].float(), is_audio
    )
