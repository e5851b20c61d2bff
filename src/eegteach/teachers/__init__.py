"""From a song's audio to its features, and from all songs' features to tokens.

Each extractor is a module with `extract(audio, rate_hz, settings)`, which returns its tracks
by teacher kind. One with weights has `fetch` and `load` instead; see `layers.py`.
"""
