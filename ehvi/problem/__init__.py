"""What the user declares: variables, the allowed region, objectives and constraints."""
