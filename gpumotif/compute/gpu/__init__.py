"""What every launcher needs. CuPy only allocates, copies and launches."""
