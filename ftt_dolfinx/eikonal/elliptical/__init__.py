"""Fast marching for grad T . D grad T = s^2, where the velocity depends on direction as on an ellipse."""
