"""Private: plots, tables and the page."""
