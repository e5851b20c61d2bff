# PredANN++ (Noguchi and others 2026) in full. It needs a GPU, days, and the ten songs.
# As in the paper, each teacher has one seed, which is too few to test it. nmedt-teachers has three.
name: nmedt-paper
dataset: {kind: nmedt, path: data/nmedt, audio: data/nmedt/audio, source: raw}
eeg: {rate_hz: 125, delay_s: 0.2, band_hz: null, max_s: 240}
excerpt_s: 30
segment_s: 3
window: {size_s: 8, stride_s: 1.6}
protocols: [excerpts, listeners]  # The paper has only the first.
folds: 5
split_seed: 42

teachers:
  envelope: {kind: envelope}
  flux: {kind: flux}
  muq: {kind: muq}
  # Add `backend: transformers` if your GPU is too recent for audiocraft's torch.
  surprisal: &musicgen {kind: surprisal, source: musicgen, context_s: 16, stride_s: 0.1, precision: tfloat32}
  entropy: {<<: *musicgen, kind: entropy}
  surprisal_chunks: {<<: *musicgen, chunk_s: 30}
  entropy_chunks: {<<: *musicgen, kind: entropy, chunk_s: 30}

# tfloat32 is the faster, slightly less precise arithmetic of NVIDIA's GPUs. Elsewhere it is float32.
models:
  scratch: &paper {method: transformer, precision: tfloat32, seeds: [0, 1, 42], epochs: 3500, protocols: [excerpts]}
  acoustic: &taught {<<: *paper, teacher: muq, seeds: [42], pretrain_epochs: 10000}
  surprisal: {<<: *taught, teacher: surprisal, sweep: {teacher.context_s: [8, 16, 32]}}
  entropy: {<<: *taught, teacher: entropy, sweep: {teacher.context_s: [8, 16, 32]}}
  # The control in which no context crosses from one 30 s chunk to the next.
  surprisal_chunks: {<<: *taught, teacher: surprisal_chunks, control: reference}
  entropy_chunks: {<<: *taught, teacher: entropy_chunks, control: reference}
  # No EEG: does each teacher identify the song?
  muq_alone: &alone {method: teacher_only, precision: tfloat32, teacher: muq, protocols: [excerpts]}
  surprisal_alone: {<<: *alone, teacher: surprisal}
  entropy_alone: {<<: *alone, teacher: entropy}
  # Not in the paper, and cheap: how well a linear method does for new listeners.
  components: {method: components, protocols: [listeners]}
  search: {method: components, position: unknown, protocols: [listeners]}

analyses:
  encoding: {teachers: [muq, surprisal, entropy], baseline: [envelope, flux]}  # What each teacher explains beyond the acoustics.

# Every accuracy that the paper's text gives for one model. It gives the seed pairs only as a
# range (0.862 to 0.866), and the other contexts and the controls only in figures.
published:
  source: Noguchi and others 2026
  accuracy:
    scratch@0: 0.832
    scratch@1: 0.809
    scratch@42: 0.827
    acoustic@42: 0.859
    surprisal@42: 0.855
    entropy@42: 0.850
    acoustic@42+entropy@42: 0.879
    acoustic@42+surprisal@42: 0.881
    entropy@42+surprisal@42: 0.880
    scratch@0+scratch@1+scratch@42: 0.878
    acoustic@42+entropy@42+surprisal@42: 0.887
