# Real music with nothing to buy: MUSIN-G's 20 listeners and 12 songs. It downloads 11 GB, and needs
# no GPU. For less, add `listeners: [1, 3, 10, 11, 12, 13]` to the dataset: 1.3 GB.
# It asks the papers' question with Whisper (0.3 GB): does a pretrained network describe the music better
# for the brain than simple acoustics do, and better than the same network untrained?
name: musing
dataset: {kind: musing, path: data/musing}
eeg: {rate_hz: 64, delay_s: 0, band_hz: [0.5, null], reference: average}
excerpt_s: 20
segment_s: 5
window: {size_s: 5, stride_s: 5, pool_stride_s: 5}
protocols: [excerpts, listeners, songs_same_listeners]
folds: 4
ensemble_sizes: []

teachers:
  envelope: {kind: envelope}
  flux: {kind: flux}
  surprisal: {kind: surprisal, source: ngram}
  whisper: &whisper {kind: huggingface, checkpoint: openai/whisper-base, layer: 2}
  untrained: {<<: *whisper, untrained: true}

models:
  components: {method: components}
  search: {method: components, position: unknown, protocols: [listeners]}
  cca: &cca {method: cca, teacher: [envelope, flux], protocols: [listeners, songs_same_listeners]}
  whisper: {<<: *cca, teacher: [envelope, flux, whisper]}
  untrained: {<<: *cca, teacher: [envelope, flux, untrained]}

contrasts: [[whisper, cca], [whisper, untrained]]

analyses:
  encoding: {baseline: [envelope, flux]}  # Do the other teachers explain EEG beyond these two?
