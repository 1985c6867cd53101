"""What the public functions share: checking options, reading input, and starting and ending a run."""
