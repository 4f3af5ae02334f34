"""The training loop, which knows what it trains only through `TrainingTask`."""
