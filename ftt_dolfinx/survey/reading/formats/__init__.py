"""One reader for each file format. Each gives the picks as the file states them."""
