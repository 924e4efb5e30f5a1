"""A typed client of the service, which takes and returns the classes of `solvers`."""

from service.client.bodies import TableFile
from service.client.drivers import AsyncClient, Client
from service.client.errors import (
    ClientError,
    JobCancelledError,
    ServiceError,
    UnreachableError,
    WaitTimeoutError,
)
from service.jobs.schema import Job, JobPage
from service.problem import Problem

__all__ = [
    "AsyncClient",
    "Client",
    "ClientError",
    "Job",
    "JobCancelledError",
    "JobPage",
    "Problem",
    "ServiceError",
    "TableFile",
    "UnreachableError",
    "WaitTimeoutError",
]
