"""Readers and writers of sequences, intervals, motifs and results."""
