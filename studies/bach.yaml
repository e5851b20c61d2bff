# The Bach set: 20 listeners heard ten piano melodies three times each. It downloads 6 GB, and needs
# no GPU. It has no audio, so its teachers are the features that come with it.
name: bach
dataset: {kind: bach, path: data/bach}
eeg: {rate_hz: 64, delay_s: 0, band_hz: [0.5, null]}
excerpt_s: 20
segment_s: 5
window: {size_s: 5, stride_s: 5, pool_stride_s: 5}
protocols: [listeners, songs_same_listeners]
folds: 4
ensemble_sizes: []

teachers:
  envelope: {kind: provided, feature: Speech Envelope Vectors}  # Of the music, despite its name.
  onsets: {kind: provided, feature: Note Onsets}
  pitch: {kind: provided, feature: Note Pitch Vectors}
  # Your own, such as IDyOM's: 01.csv to 10.csv, each with the columns time_s and surprise.
  # surprise: {kind: provided, path: idyom}

models:
  components: {method: components}
  search: {method: components, position: unknown}
  cca: {method: cca, teacher: [envelope, onsets]}

analyses:
  encoding: {baseline: [envelope, onsets]}
