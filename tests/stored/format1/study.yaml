dataset:
  channels: 4
  duration_s: 12
  kind: simulated
  listeners: 4
  songs: 2
default_control: false
eeg:
  rate_hz: 32
excerpt_s: 4
models:
  components:
    method: components
  net:
    batch_size: 8
    decoder_layers: 1
    epochs: 2
    heads: 1
    layers: 1
    method: transformer
    pretrain_epochs: 1
    width: 8
  power:
    method: bandpower
    trees: 3
name: small
segment_s: 2
window:
  size_s: 3
  stride_s: 1
