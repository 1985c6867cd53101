"""What a site of a motif is, and where the sites are. Every command shares this."""
