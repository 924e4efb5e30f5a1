"""`--plot`. Its flags are checked before the work, which may be long."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from service.cli.exits import FAILED, CommandError

_FORMATS: dict[str, Literal["svg", "png"]] = {".svg": "svg", ".png": "png"}


@dataclass(frozen=True)
class PictureFile:
    """A picture that is to be saved."""

    picture: str
    file: Path

    @classmethod
    def wanted(cls, arguments: Namespace, request: BaseModel) -> "PictureFile | None":
        if arguments.plot is None:
            if arguments.picture:
                raise CommandError("--picture needs --plot FILE.")
            return None
        from service.plots import pictures_for

        file = Path(arguments.plot)
        if file.suffix.lower() not in _FORMATS:
            raise CommandError("--plot: The file's name must end in .svg or .png.")
        if not file.parent.is_dir():
            raise CommandError(f"--plot: There is no folder {file.parent}.")
        pictures = pictures_for(arguments.operation, request)
        if not pictures:
            raise CommandError("--plot: There is no picture for this request.")
        if (picture := arguments.picture or pictures[0]) not in pictures:
            raise CommandError(f"--picture: For this request, choose from: {', '.join(pictures)}.")
        return cls(picture, file)

    def save(self, request: BaseModel, answer: BaseModel) -> None:
        from service.plots import draw

        content = draw(self.picture, request, answer, _FORMATS[self.file.suffix.lower()])
        try:
            self.file.write_bytes(content)
        except OSError as error:
            raise CommandError(f"{self.file}: {error.strerror}.", status=FAILED) from None
