"""Aligning motifs with one another: SMAlign, SMCluster, and look-ups in a database."""
