dataset:
  channels: 4
  duration_s: 24
  kind: simulated
  listeners: 4
  response: 1
  songs: 2
default_control: false
eeg:
  rate_hz: 32
excerpt_s: 4
models:
  cca:
    method: cca
    teacher: envelope
  components:
    method: components
  matcher:
    batch_size: 8
    epochs: 2
    method: matcher
    width: 4
  matcher_taught:
    batch_size: 8
    epochs: 2
    method: matcher
    teacher: envelope
    width: 4
  settled:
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
  envelope:
    kind: envelope
window:
  size_s: 3
  stride_s: 1
