"""The transformer block of PredANN++."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

EPSILON = 1e-6
ALL_ROWS = slice(None)


class Block(nn.Module):
    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.attention_norm = nn.LayerNorm(width, EPSILON)
        self.qkv = nn.Linear(width, 3 * width, bias=False)
        self.query_norm = nn.LayerNorm(width // heads, EPSILON)
        self.key_norm = nn.LayerNorm(width // heads, EPSILON)
        self.project = nn.Linear(width, width)
        self.attention_scale = nn.Parameter(torch.full((width,), 0.1))
        self.mlp_norm = nn.LayerNorm(width, EPSILON)
        self.expand = nn.Linear(width, 4 * width)
        self.contract = nn.Linear(4 * width, width)
        self.mlp_scale = nn.Parameter(torch.full((width,), 0.1))
        self.dropout = nn.Dropout(dropout)

    def forward(self, tokens: Tensor, rows: slice = ALL_ROWS) -> Tensor:
        """The block's output at `rows` alone. The other tokens only serve as keys and values."""
        attended = self.project(self._attend(self.attention_norm(tokens), rows))
        tokens = tokens[:, rows] + self.attention_scale * self.dropout(attended)
        hidden = F.gelu(self.expand(self.mlp_norm(tokens)))
        return tokens + self.mlp_scale * self.dropout(self.contract(hidden))

    def _attend(self, tokens: Tensor, rows: slice) -> Tensor:
        to_query, to_key, to_value = self.qkv.weight.chunk(3)
        query = self.query_norm(self._by_head(F.linear(tokens[:, rows], to_query)))
        key = self.key_norm(self._by_head(F.linear(tokens, to_key)))
        value = self._by_head(F.linear(tokens, to_value))
        query, key, value = (part.transpose(1, 2) for part in (query, key, value))
        mixed = F.scaled_dot_product_attention(query, key, value)
        return mixed.transpose(1, 2).flatten(2)

    def _by_head(self, tokens: Tensor) -> Tensor:
        return tokens.unflatten(-1, (self.heads, -1))


class Stack(nn.ModuleList):
    def __init__(self, layers: int, width: int, heads: int, dropout: float) -> None:
        super().__init__(Block(width, heads, dropout) for _ in range(layers))

    def forward(self, tokens: Tensor, rows: slice = ALL_ROWS) -> Tensor:
        *earlier, last = self
        for block in earlier:
            tokens = block(tokens)
        return last(tokens, rows)
