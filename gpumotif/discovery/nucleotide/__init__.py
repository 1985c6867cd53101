"""Discovery in DNA and RNA. Start with `family.py`."""
