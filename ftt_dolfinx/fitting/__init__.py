"""The inverse problem for one given kind of model."""
