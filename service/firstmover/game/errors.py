"""The one error for input that a user can mend."""


class InputError(ValueError):
    """Bad input. `field` is its path, such as `leader[0].start`; `problem` names the mend."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}" if field else problem)
        self.field = field
        self.problem = problem
