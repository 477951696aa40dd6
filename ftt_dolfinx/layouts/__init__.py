"""The kinds of survey, one to a file. Each has a `Layout` for its inversion and `Words` for its results."""
