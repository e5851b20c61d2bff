"""PredANN's 2D encoder, computed so that it fits in memory.

It never downsamples, so as usually written a batch of 48 keeps over 30 GB of activations. Three
exact rearrangements avoid that. The batch goes through in chunks, which share its BatchNorm
statistics and keep only the convolutions' outputs. Each long run of zero padding is cut to a few
columns, one of which stands for all the equal ones. And one row of audio meets only the middle
row of each kernel.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.utils.checkpoint import checkpoint

from eegteach.networks.kernels import kept_mask

PLANES = (1, 32, 64, 128)
REACH = len(PLANES) - 1  # How many columns a value spreads through the convolutions.
DROPOUT = 0.5
CPU_CHUNK, GPU_CHUNK = 2**16, 2**21  # Positions.


def padding_to_power_of_3(length: int) -> tuple[int, int]:
    padded = next(3**power for power in range(40) if 3**power >= length)
    return (padded - length) // 2, (padded - length + 1) // 2


class FlatCnn(nn.Module):
    features = PLANES[-1]

    def __init__(self) -> None:
        super().__init__()
        self.convolutions = nn.ModuleList(
            nn.Conv2d(a, b, 3, padding=1) for a, b in pairwise(PLANES)
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(planes) for planes in PLANES[1:])

    def forward(self, rows: Tensor) -> Tensor:
        """From batch × rows × samples, not yet padded, to batch × features."""
        image, columns = _padded(rows)
        size = (CPU_CHUNK if rows.is_cpu else GPU_CHUNK) // image[0].numel()
        chunks = image[:, None].split(max(size, 1))
        activate: Callable[[Tensor], Tensor] = nn.Identity()
        for convolution, norm in zip(self.convolutions, self.norms, strict=True):
            chunks = tuple(self._lean(partial(_convolve, convolution, activate), c) for c in chunks)
            activate = partial(_activate, *self._affine(norm, chunks, columns))
        return torch.cat([self._lean(partial(self._pool, activate, columns), c) for c in chunks])

    def _lean(self, function: Callable[[Tensor], Tensor], chunk: Tensor) -> Tensor:
        return (
            checkpoint(function, chunk, use_reentrant=False) if self.training else function(chunk)
        )

    def _affine(self, norm: nn.Module, chunks: tuple[Tensor, ...], columns: Tensor) -> list[Tensor]:
        """The scale and shift that BatchNorm comes to."""
        assert isinstance(norm, nn.BatchNorm2d) and norm.momentum
        mean, variance = norm.get_buffer("running_mean"), norm.get_buffer("running_var")
        if self.training:
            count = sum(len(chunk) * chunk.shape[2] for chunk in chunks) * columns.sum()
            sums = [self._lean(partial(_moments, columns), chunk) for chunk in chunks]
            first, second = torch.stack(sums).sum(dim=0) / count
            spread = (second - first**2).clamp(min=0).float()
            mean.lerp_(first.detach().float(), norm.momentum)
            variance.lerp_(spread.detach() * count / (count - 1), norm.momentum)
            norm.get_buffer("num_batches_tracked").add_(1)
            mean, variance = first.float(), spread
        scale = norm.weight * (variance + norm.eps).rsqrt()
        return [scale[:, None, None], (norm.bias - mean * scale)[:, None, None]]

    def _pool(self, activate: Callable[[Tensor], Tensor], columns: Tensor, chunk: Tensor) -> Tensor:
        active, count = activate(chunk), chunk.shape[2] * columns.sum()
        if not (self.training and DROPOUT):
            return (active.sum(dim=2, dtype=torch.float32) * columns).sum(dim=-1) / count
        kept = kept_mask(active.permute(0, 2, 3, 1), DROPOUT).permute(0, 3, 1, 2)
        # A column that stands for many keeps as many of them as dropout would.
        many = columns[columns > 1].expand(*kept.shape[:3], -1)
        kept[..., columns > 1] = torch.binomial(many, torch.full_like(many, 1 - DROPOUT)).to(
            kept.dtype
        )
        return (active * kept).sum(dim=(2, 3), dtype=torch.float32) / (count * (1 - DROPOUT))


def _padded(rows: Tensor) -> tuple[Tensor, Tensor]:
    """With shortened padding, and how many columns of the full image each column stands for."""
    full = padding_to_power_of_3(rows.shape[-1])
    short = [min(side, 2 * REACH + 1) for side in full]
    columns = torch.ones(rows.shape[-1] + sum(short), device=rows.device)
    columns[REACH] += full[0] - short[0]
    columns[-REACH - 1] += full[1] - short[1]
    return F.pad(rows, short), columns


def _activate(scale: Tensor, shift: Tensor, chunk: Tensor) -> Tensor:
    return torch.addcmul(shift.to(chunk.dtype), chunk, scale.to(chunk.dtype)).relu_()


def _convolve(layer: nn.Module, activate: Callable[[Tensor], Tensor], chunk: Tensor) -> Tensor:
    weight: Tensor = layer.get_parameter("weight")
    one_row = chunk.shape[2] == 1
    weight = (weight[:, :, 1:2] if one_row else weight).contiguous(
        memory_format=torch.channels_last
    )
    result = F.conv2d(
        activate(chunk), weight, layer.get_parameter("bias"), padding=(int(not one_row), 1)
    )
    return result.contiguous(memory_format=torch.channels_last)


def _moments(columns: Tensor, chunk: Tensor) -> Tensor:
    """Each plane's sum and sum of squares over the full image."""
    values, extra = chunk.float(), columns > 1
    repeated = values[..., extra]
    sums = [
        (values**power).sum(dim=(0, 2, 3))
        + (repeated**power * (columns[extra] - 1)).sum(dim=(0, 2, 3))
        for power in (1, 2)
    ]
    return torch.stack(sums).double()
