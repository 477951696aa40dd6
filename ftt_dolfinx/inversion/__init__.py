"""From picks to a model: projection, misfit, objective, optimisers, and the stages that drive them."""
