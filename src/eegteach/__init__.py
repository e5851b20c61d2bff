"""Identify the song a person hears from their EEG."""

__version__ = "0.1.0"
