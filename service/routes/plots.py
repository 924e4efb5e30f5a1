"""Pictures of answers, for a report or a page."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from service.http.dispatch import Jobs, Prefer, answer_if_quick
from service.http.errors import ProblemError, ProblemType
from service.http.json_body import JsonRoute
from service.http.limits import thread_pools
from service.http.specification import BODY_PROBLEMS, BUSY_OR_DOWN, Responses, problems
from service.operations import OPERATIONS
from service.plots import catalogue
from service.plots.catalogue import Format, Given, NoSuchPictureError, Picture
from service.routes.jobs import JobId
from solvers import progress
from solvers.core.overflow import refusing_overflow
from solvers.schema import Frozen

NO_SUCH_PICTURE = ProblemType("no-such-picture", "The picture does not apply", 422)
NEEDS_JOB = ProblemType("needs-job", "The request must run as a job first", 422)
TOO_SLOW = ProblemType("picture-too-slow", "The picture would take too long", 422)
NO_RESULT = ProblemType("no-result", "The job has no result", 409)

_MOST_SECONDS = 30
_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
_IMAGE: Responses = {
    200: {
        "description": "The picture.",
        "content": {
            media_type: {"schema": {"type": "string", "format": "binary"}}
            for media_type in _MEDIA_TYPES.values()
        },
    }
}

router = APIRouter(prefix="/v1", tags=["plots"], route_class=JsonRoute, responses=_IMAGE)

PictureName = Annotated[Picture, Path(description="Which picture.")]
ImageFormat = Annotated[Format, Query(description="The kind of image.")]
Width = Annotated[
    int,
    Query(
        ge=catalogue.NARROWEST,
        le=catalogue.WIDEST,
        description="The width in pixels. The layout and the height follow from it.",
    ),
]


class PlotRequest(Frozen):
    """What to draw."""

    request: dict[str, Any] | None = None
    """The body for the picture's own route. Beside `answer`, only `cost`, `map` and `paths`
    need it; they take a request to `optimize` or to `evaluate`."""
    answer: dict[str, Any] | None = None
    """That route's answer, unchanged. If it is left out, the request is solved first."""


@router.post(
    "/plots/{picture}",
    operation_id="plot",
    summary="Draw a picture of an answer",
    response_class=Response,
    responses=BODY_PROBLEMS,
)
async def plot(
    http: Request,
    picture: PictureName,
    body: PlotRequest,
    format: ImageFormat = "svg",
    width: Width = catalogue.DEFAULT_WIDTH,
) -> Response:
    """Draw an answer as SVG or PNG. This never makes a job: run long work on its own route."""
    return await thread_pools(http).drawing.run(
        _image, picture, body.request, body.answer, format, width
    )


@router.get(
    "/jobs/{id}/plots/{picture}",
    operation_id="plot_job",
    summary="Draw a picture of a job's result",
    response_class=Response,
    responses=problems(
        {
            404: "There is no such job, or its retention has ended.",
            409: "The job has not succeeded.",
            422: "A parameter is invalid, or the picture does not apply to the job.",
        }
    )
    | BUSY_OR_DOWN,
)
async def plot_job(
    http: Request,
    job_id: JobId,
    picture: PictureName,
    jobs: Jobs,
    prefer: Prefer,
    format: ImageFormat = "svg",
    width: Width = catalogue.DEFAULT_WIDTH,
) -> Response:
    """Draw the result of a job that has succeeded. `Prefer: wait=N` waits for it."""
    job = await jobs.ask_for_job(lambda store: store.get(job_id))
    if picture not in (names := catalogue.pictures_of(job.operation)):
        choice = f"Choose from: {', '.join(names)}." if names else "It has none."
        detail = f"{picture} is not a picture of {job.operation}. {choice}"
        raise ProblemError(NO_SUCH_PICTURE.because(detail))
    job = await jobs.wait(job, prefer.wait, http.is_disconnected)
    if job.result is None:
        detail = f"The job's status is {job.status}. Only one that has succeeded can be drawn."
        raise ProblemError(NO_RESULT.because(detail), None if job.is_finished() else 1)
    response = await thread_pools(http).drawing.run(
        _image, picture, job.request, job.result, format, width
    )
    response.headers.update(prefer.reply_headers(may_wait=True))
    return response


class _TooSlow(BaseException):
    """Not an Exception, so that no handler on its way out of a solver can swallow it."""


def _image(picture: Picture, request: Given, answer: Given, format: Format, width: int) -> Response:
    try:
        operation, question, result = catalogue.read(picture, request, answer)
    except NoSuchPictureError as error:
        raise ProblemError(NO_SUCH_PICTURE.of([error])) from None
    with catalogue.pointing_into("request"):
        result = result or answer_if_quick(operation, question)
    if result is None:
        detail = (
            f"This is too long to solve here. Send the request to /v1/{OPERATIONS[operation].route}"
            f", which runs it as a job, and then GET /v1/jobs/{{id}}/plots/{picture}."
        )
        raise ProblemError(NEEDS_JOB.because(detail))
    deadline = time.thread_time() + _MOST_SECONDS

    def stop_if_slow(_: progress.Step) -> None:
        if time.thread_time() > deadline:
            raise _TooSlow

    try:
        with progress.listening(stop_if_slow), refusing_overflow():
            image = catalogue.draw(picture, question, result, format, width)
    except _TooSlow:
        detail = f"Its figures took over {_MOST_SECONDS} seconds. Draw it from Python instead."
        raise ProblemError(TOO_SLOW.because(detail)) from None
    return Response(image, media_type=_MEDIA_TYPES[format])
