"""Failures that reach the user as a message and an exit code, never as a traceback."""

PROBLEM_FOUND = 3  # the exit code when `diagnose`, `check` or `verify` finds one


class TdabcError(Exception):
    """The work failed."""

    exit_code = 1


class InputError(TdabcError):
    """Bad input or usage. Each argument is one fault: where it is, what is wrong, and the remedy."""

    exit_code = 2

    @property
    def faults(self) -> tuple[str, ...]:
        """Return the message of each fault."""
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.faults)


class Stopped(TdabcError):
    """A signal ended the work early."""

    def __init__(self, signal_number: int, message: str = "Stopped.") -> None:
        super().__init__(message)
        self.exit_code = 128 + signal_number
