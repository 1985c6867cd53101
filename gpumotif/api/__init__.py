"""The public functions: they take friendly input, pick a device, call a finder and build a Result."""
