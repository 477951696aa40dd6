"""A job from start to end: the problem, its progress, checkpoints and the ensemble."""
