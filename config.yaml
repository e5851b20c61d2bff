# The demo: simulated listeners and songs, and networks small enough for a laptop.
# The manual's docs/settings.md explains every key. A key that is left out has the papers' value.
name: demo  # Results go to results/demo/.

# For your own recordings: {kind: table, path: recordings.csv}
dataset: {kind: simulated, listeners: 12, songs: 6, duration_s: 40, channels: 12}
eeg: {rate_hz: 64, delay_s: 0.2}  # The EEG is read 0.2 s after the sound.

excerpt_s: 10  # Recordings are cut into excerpts, which are split into training and test.
segment_s: 3  # What a model sees.
window: {size_s: 4, stride_s: 1.5}  # Each window's centre is one test segment.

# `excerpts` is the published split. `listeners` holds out whole people.
protocols: [excerpts, listeners]
folds: 2

# Descriptions of the audio that a network learns to predict. These need no weights.
teachers:
  envelope: {kind: envelope}
  mel: {kind: mel, tokens: 32}
  surprisal: {kind: surprisal, source: ngram, context_s: 16, tokens: 32}
  entropy: {kind: entropy, source: ngram, context_s: 16, tokens: 32}

# Each seed is one run. To say whether one network beats another, the report needs three seeds.
# `<<: *small` copies the settings marked `&small`.
models:
  scratch: &small
    {method: transformer, seeds: [0, 1, 42], width: 32, heads: 2, epochs: 90, pretrain_epochs: 30}
  acoustic: {<<: *small, teacher: mel}
  surprisal: {<<: *small, teacher: surprisal, seeds: [42], protocols: [excerpts]}
  entropy: {<<: *small, teacher: entropy, seeds: [42], protocols: [excerpts]}
  # A linear method that finds the song, and the place in it, with no audio.
  search: {method: components, position: unknown, protocols: [listeners]}

analyses:
  encoding: {baseline: envelope, teachers: [surprisal, entropy]}  # Do they add to the envelope?
