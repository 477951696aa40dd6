"""Random surveys whose ground is known. Their times come from other solvers than ours.

A family's name and a seed fix a survey. For published figures to be repeated, the order in which a family
draws its random numbers must not change; that includes numbers which it draws and does not use.
"""
