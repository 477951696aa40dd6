"""What is believed of first arrivals. Times are in dominant periods, and costs are against a merit of 1."""

LOW_CUT = 0.3  # of the dominant frequency
SMOOTHING = 0.04  # std of the Gaussian under which onsets are sought
SUDDEN = 0.1  # over which the power after an onset is taken
RISE_BY_CHANCE = 0.9  # in log power, which has no merit
CLEAR_RISE = 2.5  # the further rise that has full merit
HIDING = 0.75  # of an onset's merit, which those just after it lose
BEFORE_SHOT = 0.6  # cost of an onset that no wave from the shot could have made
WRONG_SWING = 0.75  # cost of a first motion against its gather's
KINK = (0.28, 0.38)  # usual departure from the line through the last two picks, and its weight
NEW_TRACK = 0.75  # cost of beginning one
NEAR_MODEL = (0.18, 0.3)  # usual miss of the model's time, and its weight
AT_MODEL = 0.5  # merit of an onset at the model's time
FARTHEST_MISS = 1.0  # of the model's time
WAVE = 1.0  # rise in log power over a whole period, that both neighbours of a faint pick must have
LEAST_ERROR = 0.012  # of a pick
SOUND = (325.0, 355.0)  # m/s in air
AIR_NOTE = 4.0  # times the dominant frequency, from which a wave at that speed is the air's
