# EEG as images (Ramirez-Aristizabal and others 2022): the NMED-T rows of Table 2.
# It needs no audio.
name: nmedt-images
dataset: {kind: nmedt, path: data/nmedt, source: cleaned}
eeg: {rate_hz: 125, delay_s: 0, max_s: 240}
excerpt_s: 5
segment_s: 1
window: {size_s: 1, stride_s: 1}
split: interleaved
protocols: [excerpts, listeners]  # The paper has only the first.
folds: 5
ensemble_sizes: []

# tfloat32 is the faster, slightly less precise arithmetic of NVIDIA's GPUs. Elsewhere it is float32.
models:
  raw: {method: image, precision: tfloat32}
  enjoyment: {method: image, precision: tfloat32, target: enjoyment_class}
  random: &variant {method: image, precision: tfloat32, channel_order: random, protocols: [excerpts]}
  mds: {<<: *variant, channel_order: mds}
  psd: &psd {method: image, precision: tfloat32, input: periodogram, protocols: [excerpts]}
  psd2: {<<: *psd, segment_s: 2}
  # The paper gives no settings for finetuning; these are usual ones.
  resnet: &resnet
    {method: image, precision: tfloat32, resnet: microsoft/resnet-50, learning_rate: 0.0001, batch_size: 100, epochs: 30, protocols: [excerpts]}
  resnet_psd: {<<: *resnet, input: periodogram}
  # The paper's two checks. Both reuse the training of `raw`.
  permuted_labels: {method: image, precision: tfloat32, control: permuted_labels, protocols: [excerpts]}
  permuted_weights: {method: image, precision: tfloat32, control: permuted_weights, protocols: [excerpts]}

published:
  source: Ramirez-Aristizabal and others 2022
  accuracy:
    raw@42: 0.8869
    resnet@42: 0.9305
    enjoyment@42: 0.9012
    random@42: 0.8023
    mds@42: 0.8313
    psd@42: 0.8318
    psd2@42: 0.8075
    resnet_psd@42: 0.9412
