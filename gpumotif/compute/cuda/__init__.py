"""CuPy launchers for the kernels in `kernels/`. CuPy only allocates, copies and launches."""
