"""Rays that have no arrival: which they are, whether they share ground, and how that is put in words."""
