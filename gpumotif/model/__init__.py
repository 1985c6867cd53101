"""What the rest of the package talks about: alphabets, sequences, patterns, motifs and errors."""
