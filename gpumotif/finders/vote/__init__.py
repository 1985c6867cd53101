"""MotifVoter (Wijaya 2008, chapter 3): one motif from the sites that several finders agree on."""
