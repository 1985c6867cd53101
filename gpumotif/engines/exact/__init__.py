"""Every (l, d, q) motif: engines, the choice among them, and the ranking of what they find."""
