# The Bach set: 20 listeners heard ten piano melodies three times each. It downloads 6 GB, and needs
# no GPU. It has no audio, so its teachers come from its envelope and its notes.
# Its question is the paper's: does melodic surprise explain EEG beyond the sound and the notes?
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
  notes: {kind: notes}
  surprisal: {kind: surprisal, source: melody}
  entropy: {kind: entropy, source: melody}
  # IDyOM's own file, with the melodies named 01 to 10.
  # Name it among the encoding analysis's teachers too.
  # idyom: {kind: provided, path: idyom.dat}

models:
  components: {method: components}
  search: {method: components, position: unknown}
  cca: {method: cca, teacher: [envelope, onsets]}

analyses:
  encoding: {teachers: [surprisal, entropy], baseline: [envelope, notes]}
