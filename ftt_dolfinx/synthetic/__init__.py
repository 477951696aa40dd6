"""Known bodies, layouts and simulated picks, and the paper's experiments."""
