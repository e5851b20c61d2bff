# MUSIN-G with MuQ and MusicGen, whose weights it fetches. A GPU helps with those two.
name: musing-teachers
dataset: {kind: musing, path: data/musing}
eeg: {rate_hz: 64, delay_s: 0, band_hz: [0.5, null], reference: average}
excerpt_s: 20
segment_s: 5
window: {size_s: 5, stride_s: 5, pool_stride_s: 5}
protocols: [listeners, songs_same_listeners]
folds: 4
ensemble_sizes: []

# tfloat32 is the faster, slightly less precise arithmetic of NVIDIA's GPUs. Elsewhere it is float32.
teachers:
  envelope: {kind: envelope}
  flux: {kind: flux}
  muq: {kind: muq}
  surprisal: &musicgen
    kind: surprisal
    checkpoint: facebook/musicgen-small
    backend: transformers
    stride_s: 3
    precision: tfloat32
  entropy: {<<: *musicgen, kind: entropy}

models:
  acoustic: &matcher {method: matcher, precision: tfloat32, seeds: [0, 1, 42], teacher: [envelope, flux]}
  muq: {<<: *matcher, teacher: [envelope, flux, muq]}
  expectation: {<<: *matcher, teacher: [envelope, flux, surprisal, entropy]}

contrasts: [[muq, acoustic], [expectation, acoustic]]

analyses:
  encoding: {baseline: [envelope, flux]}
