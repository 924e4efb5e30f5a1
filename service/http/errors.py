"""Every error leaves the service as an RFC 9457 problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from service.json_text import MalformedJsonError, TooLargeError
from service.problem import Fault, Problem
from solvers.errors import InfeasibleError, ShockwiseError, UnsupportedError
from solvers.validation import faults_of, pointer

PROBLEM_MEDIA_TYPE = "application/problem+json"
# Enough to show a pattern, while the reply to a wholly wrong file stays small.
_MOST_FAULTS_LISTED = 100


@dataclass(frozen=True)
class ProblemType:
    """A kind of problem that a client may want to tell from the others."""

    name: str
    title: str
    status: int

    @property
    def uri(self) -> str:
        return f"urn:shockwise:problem:{self.name}"

    def of(self, faults: Sequence[ShockwiseError]) -> Problem:
        """The problem that lists `faults`."""
        errors = tuple(
            Fault(pointer=_printable(pointer(fault.path)), message=_printable(fault.message))
            for fault in faults[:_MOST_FAULTS_LISTED]
        )
        first = errors[0]
        detail = f"{first.pointer}: {first.message}" if first.pointer else first.message
        if len(faults) > 2 * _MOST_FAULTS_LISTED:
            # Validation stops counting in a flood.
            detail += f" (and at least {2 * _MOST_FAULTS_LISTED} more)"
        elif len(faults) > 1:
            detail += f" (and {len(faults) - 1} more)"
        return self.because(detail, errors)

    def because(self, detail: str, errors: tuple[Fault, ...] = ()) -> Problem:
        """The problem of this kind that `detail` explains."""
        return Problem(
            type=self.uri,
            title=self.title,
            status=self.status,
            detail=detail,
            errors=errors,
        )


MALFORMED_JSON = ProblemType("malformed-json", "The body is not valid JSON", 400)
UPLOAD_STALLED = ProblemType("upload-stalled", "The body stopped arriving", 408)
TOO_LARGE = ProblemType("too-large", "The body is too large", 413)
INVALID_INPUT = ProblemType("invalid-input", "The request is not valid", 422)
INFEASIBLE = ProblemType("infeasible", "No policy satisfies the constraints", 422)
UNSUPPORTED = ProblemType("unsupported", "The chosen method cannot solve this model", 422)
TIME_LIMIT = ProblemType("time-limit", "The job ran out of time", 422)
KEY_REUSED = ProblemType("idempotency-conflict", "The key belongs to another request", 409)
JOB_FINISHED = ProblemType("job-finished", "The job has already finished", 409)
NEWER_FORMAT = ProblemType("newer-format", "This release cannot read the job", 409)
QUEUE_FULL = ProblemType("queue-full", "Too many jobs are waiting", 429)
WORKER_LOST = ProblemType("worker-lost", "The job's workers died", 500)
NOT_STORED = ProblemType("not-stored", "The job's answer could not be stored", 500)
JOBS_UNAVAILABLE = ProblemType("jobs-unavailable", "The job database is not available", 503)
OVERLOADED = ProblemType("overloaded", "The service is too busy", 503)


class ProblemError(Exception):
    """Ends a request with a problem that is not a fault in its body."""

    def __init__(
        self,
        problem: Problem,
        retry_after: int | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(problem.detail)
        self.problem = problem
        self.headers = dict(headers or {})
        if retry_after:
            self.headers["Retry-After"] = str(retry_after)


_PROBLEM_TYPES = {
    TooLargeError: TOO_LARGE,
    MalformedJsonError: MALFORMED_JSON,
    InfeasibleError: INFEASIBLE,
    UnsupportedError: UNSUPPORTED,
}


def problem_of(error: ShockwiseError) -> Problem:
    """The problem that reports `error`."""
    matches = (kind for cause, kind in _PROBLEM_TYPES.items() if isinstance(error, cause))
    return next(matches, INVALID_INPUT).of(faults_of(error))


def crash_problem() -> Problem:
    """The problem that reports a fault of the service, and gives nothing away."""
    detail = "The service failed on this request. The cause is in its log."
    return _plain_problem(HTTPStatus.INTERNAL_SERVER_ERROR, detail)


def add_error_handlers(app: FastAPI) -> None:
    """Make `app` answer every error with a problem."""

    @app.exception_handler(ShockwiseError)
    async def refused(_: Request, error: ShockwiseError) -> Response:
        return _respond(problem_of(error))

    @app.exception_handler(ProblemError)
    async def stopped(_: Request, error: ProblemError) -> Response:
        return _respond(error.problem, error.headers)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        # Bodies are validated before FastAPI sees them; this is for queries and headers.
        faults = (f"{fault['loc'][:2][-1]}: {fault['msg']}" for fault in error.errors())
        return _respond(INVALID_INPUT.of([ShockwiseError(message) for message in faults]))

    @app.exception_handler(HTTPException)
    async def http_error(request: Request, error: HTTPException) -> Response:
        status, detail = HTTPStatus(error.status_code), error.detail
        if status is HTTPStatus.NOT_FOUND and detail == status.phrase:
            detail = f"There is nothing at {request.url.path}. /docs lists the routes."
        elif status is HTTPStatus.METHOD_NOT_ALLOWED and error.headers:
            detail = f"{request.url.path} takes {error.headers['Allow']}, not {request.method}."
        return _respond(_plain_problem(status, detail), error.headers)

    @app.exception_handler(Exception)
    async def crashed(_request: Request, _error: Exception) -> Response:
        # The server logs the traceback after this reply, and then drops the connection.
        return _respond(crash_problem(), {"Connection": "close"})


def _plain_problem(status: HTTPStatus, detail: str) -> Problem:
    return Problem(type="about:blank", title=status.phrase, status=status, detail=detail, errors=())


def _respond(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_MEDIA_TYPE)


def _printable(text: str) -> str:
    """JSON can carry half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="backslashreplace").decode()
