"""The sizes past which gpumotif refuses. docs/limits.md lists them for users."""

MAX_RECORDS = 1_000_000
MAX_LETTERS = 250_000_000  # of all records together; `scan` streams, and has no such limit
MAX_SEARCHED_RECORD = 30_000_000  # a window's index, on both strands, must fit in 26 bits
MAX_LINES = 20_000_000  # of a file that is not streamed
MAX_ID_LENGTH = 1_000
MAX_MOTIF_LENGTH = 64
MAX_MOTIFS = 20_000_000
MAX_BOXES = 16
MAX_GAP = 1_000
MAX_SHAPES = 10_000  # combinations of box lengths and gap sub-intervals in a template
MAX_SHUFFLES = 1_000
MAX_SITES = 10_000_000
MAX_MATRIX_WIDTH = 200
MAX_KNOWN_MOTIFS = 20_000
MAX_MOTIF_FILE_BYTES = 20_000_000
MAX_SITE_FILE_BYTES = 200_000_000
MAX_SITE_FILE_LINES = 2_000_000
MAX_DATASETS = 10_000
MAX_FOUND = 100  # motifs that find and extract look for
MAX_CLUSTERED = 1_000
MAX_ALIGNED_LENGTH = 1_000  # of a motif with its gaps at their longest
MAX_SPACED_LENGTH = 24
MAX_VOTERS = 50
