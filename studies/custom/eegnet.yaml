# A model of your own, which eegnet.py builds, against a built-in one. See docs/custom.md in the manual.
name: eegnet

# For your own recordings: {kind: table, path: recordings.csv}
dataset: {kind: simulated, listeners: 8, songs: 4, duration_s: 30, channels: 8}
eeg: {rate_hz: 64}
excerpt_s: 6
window: {size_s: 4}
protocols: [listeners]
folds: 2

models:
  mine: {method: custom, file: eegnet.py, params: {dropout: 0.25}, epochs: 30, seeds: [0, 1, 42]}
  components: {method: components}
contrasts: [[mine, components]]
