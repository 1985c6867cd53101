"""Synthetic sequence sets with known sites (SMGenerate; Al-Obaid 2012, chapter 3)."""
