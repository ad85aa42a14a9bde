"""Questions to the fitted models: cross-validation, effects, and what is still to be gained."""
