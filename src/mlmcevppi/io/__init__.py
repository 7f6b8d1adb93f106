"""Private: files in; tables, plots and reports out."""
