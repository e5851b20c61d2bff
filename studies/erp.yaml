# The recipe of "Name that tune" (Schaefer and others 2011), for your own recordings: its data
# are not public. The table needs a row for each trial, numbered in its `repeat` column.
name: erp
dataset:
  kind: table
  path: recordings.csv
  # other_channels: [EMG1, EMG2]  # Kept for the muscle control; other models do not see them.
eeg: {rate_hz: 256, delay_s: 0, max_s: 3.26}
# A trial is one segment. Set all four lengths to that of your shortest fragment.
excerpt_s: 3.26
segment_s: 3.26
window: {size_s: 3.26}
protocols: [repeats, listeners]  # Within each listener, and across them.
folds: 10

models:
  erp: {method: erp}
  # muscle: {method: erp, signal: muscle, channels: [EMG1, EMG2]}

analyses:
  average: {}  # Or {profiles: events.csv}, to compare it with your own ratings of events.
