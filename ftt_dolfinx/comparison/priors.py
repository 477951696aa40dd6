"""What is believed of the ground's changes, and of the errors of a repeated survey."""

CHANGE_PRICE = 3.0  # log likelihood that a change costs beyond its pieces
UNREPEATED_PRICE = 12.0  # what it costs more, times the share of its picks that repeat no pair of the first
NEW_CONTRAST = 0.3  # std of a new body's log slowness about that of the material that it was
MOVED_CONTRAST = 0.1  # std of ground that a boundary passed over, about the material that it has become
FAINT_CHANGE = 0.04  # of log slowness: a smaller change is unlikely in proportion to its square
MOST_REPEAT = 0.98  # the greatest correlation of the errors of the same pair at two visits
UNEQUAL_VISITS = 20.0  # the most that one visit's errors may be, over another's
