"""SMExtract (Al-Obaid 2012, chapter 6): a structured motif, assembled from two-box fragments.

The thesis stops at the assembled pattern. Here that is a seed: its sites are located, and its
boxes and gaps estimated again from them, by the discovery loop.
"""

from gpumotif.finders.extract.fragments import formulate
from gpumotif.finders.extract.search import extract_motifs

__all__ = ["extract_motifs", "formulate"]
