"""Tables with one row for each draw."""
