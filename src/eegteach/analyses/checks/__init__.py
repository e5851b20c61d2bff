"""Looks at the data that every study gets, each a stage of its own."""
