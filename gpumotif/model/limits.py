"""The sizes past which gpumotif refuses. docs/limits.md lists them for users."""

MAX_RECORDS = 1_000_000
MAX_LETTERS = 250_000_000  # of all records together; `scan` streams, and has no such limit
MAX_SEARCHED_RECORD = 30_000_000  # a window's index, on both strands, must fit in 26 bits
MAX_ID_LENGTH = 1_000
MAX_MOTIF_LENGTH = 64
MAX_MOTIFS = 20_000_000
