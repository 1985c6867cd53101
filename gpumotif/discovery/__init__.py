"""Motif discovery by EM, as docs/model.md describes it. Start with `loop.py`."""
