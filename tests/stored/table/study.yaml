dataset:
  kind: table
  path: table.csv
default_control: false
eeg:
  rate_hz: 32
excerpt_s: 4
models:
  mood:
    batch_size: 8
    decoder_layers: 1
    epochs: 2
    heads: 1
    layers: 1
    method: transformer
    pretrain_epochs: 1
    target: mood
    teacher: mel
    width: 8
  song:
    batch_size: 8
    decoder_layers: 1
    epochs: 2
    heads: 1
    layers: 1
    method: transformer
    pretrain_epochs: 1
    width: 8
name: small
segment_s: 2
teachers:
  mel:
    kind: mel
    tokens: 8
window:
  size_s: 3
  stride_s: 1
