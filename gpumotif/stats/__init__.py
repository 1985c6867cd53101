"""Backgrounds, shuffles, significance and accuracy."""
