"""Words and exhaustive searches as starting points for finders that refine them."""
