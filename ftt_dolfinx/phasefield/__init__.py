"""Meshes, the interface's profile and energy, and the law that turns a phase into a slowness."""
