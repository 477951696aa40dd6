"""The experiments of Dunbar and Elliott."""
