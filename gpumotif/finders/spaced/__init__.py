"""Motifs with fixed spacers (SPACE; Wijaya 2008, chapter 2)."""
