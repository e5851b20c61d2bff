"""Surprisal and entropy under MusicGen. These modules run in a back end's own environment.

A back end is a module with `fetch`, `encoder` and `language_model`.
"""
