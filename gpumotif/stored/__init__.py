"""What a run keeps and a later one reads: its folder, result.json, checkpoints and shards."""
