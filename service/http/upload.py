"""A request body that may be a file: sent as it is, or uploaded in a form."""

import re
import sys
from http import HTTPStatus

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from service.tables.upload import Upload
from solvers.errors import InputError


async def read_upload(request: Request, fields: tuple[str, ...] = ()) -> Upload:
    """The body; or from a form, the parts named in `fields` and one more, which is the file."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    try:
        if media_type != "multipart/form-data":
            content = await request.body()
            return Upload(content, media_type.endswith(("/json", "+json")) or _is_json(content))
        # The limit on the whole body bounds each part.
        async with request.form(max_part_size=sys.maxsize) as form:
            parts = [
                (name, part.encode() if isinstance(part, str) else await part.read())
                for name, part in form.multi_items()
            ]
    except ClientDisconnect:
        raise HTTPException(HTTPStatus.BAD_REQUEST, "The body was cut short.") from None
    named = {name: content for name, content in parts if name in fields}
    files = [content for name, content in parts if name not in fields]
    if len(files) != 1 or len(named) + 1 != len(parts):
        others = "".join(f", and at most one `{name}`" for name in fields)
        raise InputError(f"The form must have one `file`{others}. Options go in the query.")
    return Upload(files[0], _is_json(files[0]), named)


def _is_json(content: bytes) -> bool:
    """Whether a JSON object or a list of them starts it, after any mark, comment or fence."""
    start = content[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(re.match(rb"(?:\s*+(?://|#|```).*+)*+\s*+(?:\[\s*+)?\{", start))
