"""The controllers: each turns sequences into a ranked list of motifs, through a `Runner`."""
