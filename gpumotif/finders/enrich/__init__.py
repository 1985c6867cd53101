"""Which known motifs the sequences have more often than their shuffles, or than a control."""
