"""The contract with a method: its task, its model file, and the one training loop."""
