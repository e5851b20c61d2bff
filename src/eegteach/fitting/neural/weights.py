"""Between torch networks and the plain arrays that models are stored as."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from eegteach.fitting.neural.batches import tensor
from eegteach.fitting.task import Scorer, Segments, Weights
from eegteach.networks.scaling import robust_scale
from eegteach.support.device import autocast, device, naming_the_setting


def weights_of(network: nn.Module) -> Weights:
    return {name: value.cpu().numpy() for name, value in network.state_dict().items()}


def restore(network: nn.Module, weights: Weights) -> None:
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})


def scaled_eeg(segments: Segments) -> Tensor:
    return robust_scale(tensor(segments.eeg))


def scorer(
    network: nn.Module, weights: Weights, prepare: Callable[[Segments], Tensor], precision: str
) -> Scorer:
    restore(network, weights)
    network.to(device()).eval()

    def score(segments: Segments) -> np.ndarray:
        with torch.inference_mode(), autocast(precision), naming_the_setting("the model's width"):
            return network(prepare(segments)).float().cpu().numpy()

    return score
