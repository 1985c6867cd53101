"""`find` for protein: the same mixture and evidence, with its own columns, background and seeds."""
