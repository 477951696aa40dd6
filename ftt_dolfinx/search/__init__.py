"""Which kind of model: the proposals, and the loop that weighs them."""
