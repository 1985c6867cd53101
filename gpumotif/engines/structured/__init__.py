"""Every structured motif that fits a template (RISO; Carvalho 2004)."""
