"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """A file, option or survey that cannot be used. The message names the cause and the cure."""
