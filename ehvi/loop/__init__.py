"""The optimiser: variables, proposals, the record of evaluations, and its store."""
