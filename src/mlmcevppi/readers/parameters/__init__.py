"""Tables with one row for each parameter."""
