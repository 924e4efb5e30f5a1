"""What an operator can set, as SHOCKWISE_* variables."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, SettingsConfigDict

PREFIX = "SHOCKWISE_"


class Settings(BaseSettings):
    """The service's settings. A command-line flag overrides its variable."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(default=8000, ge=0, le=65535)
    """The port to listen on; 0 takes any free port."""
    workers: int = Field(default=1, ge=1)
    """The number of API processes."""
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    """The least severe message to log; `info` logs each request."""
