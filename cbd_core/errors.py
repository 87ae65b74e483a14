"""The ways in which work can stop, with messages meant for the user."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message gives cause, place and remedy."""


class MethodError(Exception):
    """One estimate cannot be computed. The others go on."""


class Abandoned(BaseException):
    """Nobody wants this work any more. Like an interrupt, it passes every handler of errors."""


class Busy(Abandoned):
    """The server is at a limit. It says nothing of the data, so it is never kept as an outcome."""


# What NumPy, SciPy and the solvers raise when a computation breaks down.
BREAKDOWNS = (ValueError, ArithmeticError, IndexError, RuntimeError, MemoryError)


def broke_down(error: BaseException, remedy: str) -> str:
    if isinstance(error, InputError | MethodError):
        return str(error)
    cause = "ran out of memory" if isinstance(error, MemoryError) else "broke down on these numbers"
    return f"The computation {cause} ({type(error).__name__}). {remedy}"
