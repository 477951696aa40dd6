"""The paper's phase field: its profile, its energy in UFL, and the material law."""
