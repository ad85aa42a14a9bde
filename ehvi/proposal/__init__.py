"""What to try next, from a problem and its evaluations."""
