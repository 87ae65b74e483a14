"""The two ways work can stop, each with a message meant for the user."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message gives cause, place and remedy."""


class MethodError(Exception):
    """One estimate cannot be computed. The others go on."""
