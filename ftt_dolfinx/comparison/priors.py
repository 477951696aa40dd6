"""What is believed of the ground's changes, and of the errors of a repeated survey."""

CHANGE_PRICE = 3.0  # log likelihood that a change costs beyond its pieces
UNREPEATED_PRICE = 12.0  # further log likelihood that a change costs, times the share of unrepeated picks
NEW_CONTRAST = 0.3  # std of a new body's log slowness about its former material's
MOVED_CONTRAST = 0.1  # std of log slowness where a boundary passed, about the new material's
FAINT_CHANGE = 0.04  # change of log slowness below which the odds fall as its square
MOST_REPEAT = 0.98  # greatest correlation of one pair's errors at two visits
UNEQUAL_VISITS = 20.0  # greatest ratio of the sizes of two visits' errors
