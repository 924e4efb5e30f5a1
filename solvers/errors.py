"""Every error that the solvers raise on purpose."""


class ShockwiseError(ValueError):
    """A request that cannot be answered, and the place in it that is the cause.

    Inside a validator `path` starts at the object being validated; elsewhere, at the request.
    """

    def __init__(self, message: str, path: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.message = message
        self.path = path


class InputError(ShockwiseError):
    """The request is wrong, or asks for a combination that is not defined."""


class InfeasibleError(ShockwiseError):
    """No policy satisfies the request's constraints."""


class UnsupportedError(ShockwiseError):
    """The model is valid, but beyond the method that was chosen."""
