"""Later surveys of the same ground. A comparison wraps the first survey's model, and finds what changed."""
