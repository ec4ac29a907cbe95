"""The warning about data that a call takes all the same."""


class DataWarning(UserWarning):
    """Data do not seem to be what a call takes them for."""
