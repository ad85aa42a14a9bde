"""Tables and pictures from the committed rows."""
