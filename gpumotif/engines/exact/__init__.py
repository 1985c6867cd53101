"""Every (l, d, q) motif: the engines, and the choice among them."""
