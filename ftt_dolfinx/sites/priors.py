"""What is believed of the lines of one site."""

POWER_AMONG_LINES = 0.02  # std of one line's power of depth in a layer, about the site's
DEPTH_AT_CROSSING = 0.005  # std of the difference of two lines' log depths where they cross
SLOWNESS_AT_CROSSING = 0.04  # std of the difference of their log slownesses there
COMPARED_DEPTHS = (0.015, 0.05, 0.12)  # at which the first, second and third layers are compared, in spreads
MISTIE = 3.0  # standard deviations by which two lines must differ at a crossing to be left untied
ELEVATION_ERROR = 0.3  # metres by which two lines' ground may differ at a crossing, beyond its slope
UNSEEN_RELIEF = 0.03  # std of the log depth of rock beside a line, over what the lines' smooth horizons show
