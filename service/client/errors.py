"""Every error that the client raises on purpose."""

from service.jobs.schema import Job
from service.problem import Problem


class ClientError(Exception):
    """A call that did not get its answer."""

    job: Job | None = None
    """The job as last seen, if the call was waiting for one."""


class ServiceError(ClientError):
    """The service refused the request, or its job failed."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.detail


class UnreachableError(ClientError):
    """No reply came, even after retries."""


class JobCancelledError(ClientError):
    """The job was cancelled before it had an answer."""


class WaitTimeoutError(ClientError):
    """The caller's time ran out. The job carries on, and can be waited for again."""
