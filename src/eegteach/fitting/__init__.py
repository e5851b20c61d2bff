"""What methods are given and share: the task, the training loop, matching and model files."""
