# The demo: simulated listeners and songs, and networks small enough for a laptop.
name: demo
dataset: {kind: simulated, listeners: 12, songs: 6, duration_s: 40, channels: 12}
eeg: {rate_hz: 64, delay_s: 0.2}
excerpt_s: 10
segment_s: 3
window: {size_s: 4, stride_s: 1.5}
protocols: [excerpts, listeners]
folds: 2
teachers:
  mel: {kind: mel, tokens: 32}
  surprisal: {kind: surprisal, source: ngram, context_s: 16, tokens: 32}
  entropy: {kind: entropy, source: ngram, context_s: 16, tokens: 32}
models:
  scratch: &small
    {method: transformer, seeds: [0, 1, 42], width: 32, heads: 2, epochs: 120, pretrain_epochs: 40}
  acoustic: {<<: *small, teacher: mel, seeds: [42]}
  surprisal: {<<: *small, teacher: surprisal, seeds: [42]}
  entropy: {<<: *small, teacher: entropy, seeds: [42]}
