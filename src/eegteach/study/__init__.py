"""The study file: its typed schema, with every default, and how it is read."""
