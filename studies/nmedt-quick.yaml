# The shortest sensible run on NMED-T: cleaned EEG, the small MusicGen in tiled windows, and a
# tenth of the epochs or fewer. Its figures are not comparable with the paper's.
name: nmedt-quick
dataset: {kind: nmedt, path: data/nmedt, audio: data/nmedt/audio, source: cleaned}
protocols: [excerpts, listeners]
folds: 2

teachers:
  envelope: {kind: envelope}
  flux: {kind: flux}
  muq: {kind: muq}
  surprisal: &musicgen
    kind: surprisal
    source: musicgen
    checkpoint: facebook/musicgen-small
    backend: transformers
    context_s: 16
    stride_s: 3
    precision: tfloat32
  entropy: {<<: *musicgen, kind: entropy}

# tfloat32 is the faster, slightly less precise arithmetic of NVIDIA's GPUs. Elsewhere it is float32.
models:
  components: {method: components}
  search: {method: components, position: unknown, protocols: [listeners]}
  scratch: {method: transformer, precision: tfloat32, seeds: [0, 1, 42], epochs: 350}
  acoustic: &taught {method: transformer, precision: tfloat32, teacher: muq, pretrain_epochs: 500, epochs: 350}
  surprisal: {<<: *taught, teacher: surprisal}
  entropy: {<<: *taught, teacher: entropy}

analyses:
  encoding: {baseline: [envelope, flux]}  # What each teacher explains beyond the acoustics.
