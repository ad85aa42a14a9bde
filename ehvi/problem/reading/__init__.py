"""Reading points and results from arrays, dicts and pandas objects."""
