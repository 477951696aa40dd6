"""Several refraction lines as one ground: their ties, the plan of the rock, and the site's files."""
