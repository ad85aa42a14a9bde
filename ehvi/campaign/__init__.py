"""What happened: the evaluations, in memory or in a file. It knows no model."""
