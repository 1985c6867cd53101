"""Discovery in protein. Start with `family.py`."""
