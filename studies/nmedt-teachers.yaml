# Does a teacher help? PredANN++ at the paper's size, for new listeners, with three seeds of each
# model. It needs GPUs, days, and the ten songs.
name: nmedt-teachers
dataset: {kind: nmedt, path: data/nmedt, audio: data/nmedt/audio, source: raw}
protocols: [listeners]
folds: 2  # Every listener is tested once, however many folds there are.
ensemble_sizes: []

teachers:
  envelope: {kind: envelope}
  flux: {kind: flux}
  muq: {kind: muq}
  # Add `backend: transformers` if your GPU is too recent for audiocraft's torch.
  surprisal: &musicgen {kind: surprisal, source: musicgen, context_s: 16, stride_s: 0.1, precision: tfloat32}
  entropy: {<<: *musicgen, kind: entropy}

# tfloat32 is the faster, slightly less precise arithmetic of NVIDIA's GPUs. Elsewhere it is float32.
models:
  scratch: &network {method: transformer, precision: tfloat32, seeds: [0, 1, 42]}
  acoustic: {<<: *network, teacher: muq}
  surprisal: {<<: *network, teacher: surprisal}
  entropy: {<<: *network, teacher: entropy}
  # Pretraining includes the class loss, so a taught model has 13,500 supervised epochs and scratch
  # 3,500. This control has as many as a taught model, with a teacher that does not match the EEG.
  shuffled: {<<: *network, teacher: muq, control: shuffled_teacher}
  components: {method: components}
  search: {method: components, position: unknown, protocols: [listeners]}
  matcher: {method: matcher, precision: tfloat32, teacher: [muq, surprisal, entropy], position: unknown}

contrasts:
  - [acoustic, scratch]
  - [surprisal, scratch]
  - [entropy, scratch]
  - [acoustic, shuffled]
  - [surprisal, shuffled]
  - [entropy, shuffled]

analyses:
  encoding: {baseline: [envelope, flux]}  # What each teacher explains beyond the acoustics.
