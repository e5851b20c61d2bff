# Real music with nothing to buy: MUSIN-G's 20 listeners and 12 songs. It downloads 11 GB, and needs
# no GPU and no model weights. For less, add `listeners: [1, 3, 10, 11, 12, 13]` to the dataset: 1.3 GB.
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

models:
  components: {method: components}
  search: {method: components, position: unknown, protocols: [listeners]}
  cca: {method: cca, teacher: [envelope, flux], protocols: [listeners, songs_same_listeners]}

analyses:
  encoding: {baseline: [envelope, flux]}  # Does surprisal explain EEG beyond these two?
