"""The baseline: each step as the papers describe it, with no short cut, in float32.

These functions read the weights of the product's modules but none of their code, so the tests
also use them as an independent answer.
"""

import math

import numpy as np
import torch
from sklearn.preprocessing import RobustScaler
from torch.nn import functional as F


def batch(files, starts, samples):
    """Load a whole recording for each segment, and fit one scaler for each channel."""
    segments = []
    for file, start in zip(files, starts, strict=True):
        segment = np.load(file)[:, start : start + samples]
        scaled = [RobustScaler().fit_transform(channel[:, None])[:, 0] for channel in segment]
        segments.append(np.clip(scaled, -20, 20))
    return torch.tensor(np.array(segments), dtype=torch.float32)


def attention(query, key, value, causal=False):
    """On batch × tokens × heads × width."""
    query, key, value = (part.transpose(1, 2) for part in (query, key, value))
    scores = query @ key.transpose(2, 3) / query.shape[-1] ** 0.5
    if causal:
        scores = scores + torch.full(scores.shape[-2:], -torch.inf).triu(1)
    return (scores.softmax(dim=-1) @ value).transpose(1, 2).flatten(2)


def block(weights, tokens):
    def drop(branch):
        return F.dropout(branch, weights.dropout, weights.training)

    qkv = weights.qkv(weights.attention_norm(tokens)).unflatten(-1, (3, weights.heads, -1))
    query, key, value = qkv.unbind(2)
    mixed = attention(weights.query_norm(query), weights.key_norm(key), value)
    tokens = tokens + weights.attention_scale * drop(weights.project(mixed))
    hidden = F.gelu(weights.expand(weights.mlp_norm(tokens)))
    return tokens + weights.mlp_scale * drop(weights.contract(hidden))


def encode(encoder, eeg):
    embed = encoder.tokens
    channels, seconds = len(embed.channels), len(embed.seconds)
    image = eeg.reshape(len(eeg), 1, channels * seconds, -1)
    for layer in embed.convolutions:
        image = layer(image)
    tokens = embed.project(image.permute(0, 2, 3, 1).flatten(2))
    tokens = (
        tokens + embed.channels.repeat_interleave(seconds, 0) + embed.seconds.repeat(channels, 1)
    )
    tokens = torch.cat([encoder.class_token.repeat(len(eeg), 1, 1), tokens], dim=1)
    for weights in encoder.blocks:
        tokens = block(weights, tokens)
    return tokens


def classify(classifier, eeg):
    return classifier.head(classifier.norm(encode(classifier.encoder, eeg)[:, 0]))


def pretraining_loss(network, eeg, labels, values, tokens, masked):
    classifier, decoder = network.classifier, network.decoder
    encoded = encode(classifier.encoder, eeg)
    frames = torch.where(masked[..., None], decoder.mask_token, decoder.project(values))
    state = torch.cat([encoded, frames + decoder.frames], dim=1)
    for weights in decoder.blocks:
        state = block(weights, state)
    token_logits = decoder.output(state[:, encoded.shape[1] :])
    class_loss = F.cross_entropy(classifier.head(classifier.norm(encoded[:, 0])), labels)
    return class_loss + 0.1 * F.cross_entropy(token_logits[masked], tokens[masked])


def musicgen(network, cross_attention, other_heads, window, kept):
    """Surprisal and entropy for one window of codebooks × frames, as the whole model gives them."""
    frames, width = window.shape[1], network.head.in_features
    phase = torch.arange(frames)[:, None] * 1e4 ** -torch.linspace(0, 1, width // 2)
    state = torch.cat([phase.cos(), phase.sin()], dim=1)[None]
    for k, embedding in enumerate(network.embeddings):
        state = state + embedding(
            F.pad(window[k], (k + 1, 0), value=network.special_token)[:frames]
        )
    text = torch.zeros(1, 1, width)
    for layer, cross in zip(network.layers, cross_attention, strict=True):
        qkv = layer.qkv(layer.attention_norm(state)).unflatten(-1, (3, layer.heads, -1))
        state = state + layer.project(attention(*qkv.unbind(2), causal=True))
        state = state + cross(F.layer_norm(state, (width,)), text, text)[0]
        state = state + layer.contract(F.gelu(layer.expand(layer.mlp_norm(state))))
    logits = torch.stack([head(network.norm(state[0])) for head in (network.head, *other_heads)])
    log_p = logits[0, -kept:].log_softmax(dim=-1)
    return -log_p[range(kept), window[0, -kept:]], -(log_p.exp() * log_p).sum(dim=-1)


def flat_cnn(encoder, rows, dropout=0.5):
    """PredANN's 2D encoder on the whole zero-padded image."""
    missing = 3 ** math.ceil(math.log(rows.shape[-1], 3) - 1e-9) - rows.shape[-1]
    image = F.pad(rows, (missing // 2, missing - missing // 2))[:, None]
    for convolution, norm in zip(encoder.convolutions, encoder.norms, strict=True):
        image = norm(convolution(image)).relu()
    return F.dropout(image, dropout, encoder.training).mean(dim=(2, 3))


def contrastive_loss(network, eeg, audio, labels):
    features = {
        name: flat_cnn(network[name].encoder, rows)
        for name, rows in (("eeg", eeg), ("audio", audio))
    }
    loss = sum(
        F.cross_entropy(network[name].head(found), labels) for name, found in features.items()
    )
    ours, theirs = (
        network["eeg"].embed(features["eeg"]),
        network["audio"].embed(features["audio"]).detach(),
    )
    similarity = F.cosine_similarity(ours[:, None], theirs[None], dim=2) / 0.5
    return (
        loss - 0.05 * (similarity.log_softmax(0) + similarity.log_softmax(1)).diagonal().mean() / 2
    )


def small_cnn(layers, image):
    for layer in layers:
        if isinstance(layer, torch.nn.Conv2d):
            height, width = image.shape[2:]
            padded = F.pad(image, (1, 1 + width % 2, 1, 1 + height % 2))
            image = F.conv2d(padded, layer.weight, layer.bias, stride=2)
        else:
            image = layer(image)
    return image
