"""The errors that biasflow explains to its user, with no traceback."""


class InputError(ValueError):
    """The user's config, data or command is wrong (exit status 2).

    Each problem names the file, the row or key, what is wrong and what to type instead.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class RunError(RuntimeError):
    """The input is fine but the work could not be done (exit status 1)."""
