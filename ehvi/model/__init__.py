"""The fitted models of a campaign: their training data, and predictions in the user's units."""
