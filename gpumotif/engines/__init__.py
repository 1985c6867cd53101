"""The exhaustive searches, as numbered jobs: for (l, d) motifs and for structured ones."""
