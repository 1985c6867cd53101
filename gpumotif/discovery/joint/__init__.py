"""All the motifs at once, fitted to a control or scores (docs/model.md, section 11)."""
