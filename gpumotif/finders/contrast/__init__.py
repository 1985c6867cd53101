"""What tells the input from a control, or high scores from low (docs/model.md, section 11)."""
