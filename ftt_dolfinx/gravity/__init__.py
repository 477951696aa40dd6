"""The downward pull of density contrasts on a structured grid."""
