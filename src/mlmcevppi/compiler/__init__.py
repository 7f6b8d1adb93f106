"""Private: from a function to a graph of operations, and from the graph to a tape."""
