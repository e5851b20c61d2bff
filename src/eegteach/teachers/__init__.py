"""From a song's audio to its features, and from all songs' features to tokens.

Each extractor is a module with `extract(audio, rate_hz, settings)`, which returns its tracks
by teacher kind. Frame `i` of a track describes the audio from `i / rate` to `(i + 1) / rate`.
"""
