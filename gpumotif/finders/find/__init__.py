"""Motifs of any shape, with no parameters: seeds, refinement as matrices, and honest significance."""
