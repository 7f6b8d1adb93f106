"""Private: the verbs that users call, and their options."""
