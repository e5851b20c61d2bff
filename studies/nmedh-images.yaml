# EEG as images (Ramirez-Aristizabal and others 2022): the NMED-H row of Table 2. It needs no audio.
# Each song seems to have listeners of its own, so read the report's audit before its accuracy.
name: nmedh-images
dataset: {kind: nmedh, path: data/nmedh, listens: [1]}  # The paper uses the first listen only.
eeg: {rate_hz: 125, delay_s: 0, max_s: 240}
excerpt_s: 5
segment_s: 1
window: {size_s: 1, stride_s: 1}
split: interleaved
protocols: [excerpts, listeners]  # The paper has only the first.
folds: 5

# tfloat32 is the faster, slightly less precise arithmetic of NVIDIA's GPUs. Elsewhere it is float32.
models:
  raw: {method: image, precision: tfloat32}

published:
  source: Ramirez-Aristizabal and others 2022
  accuracy:
    raw@42: 0.9709
