"""What an operator can set, as SHOCKWISE_* variables."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import unquote

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

PREFIX = "SHOCKWISE_"


def _split_keys(text: SecretStr | None) -> list[str]:
    return _split(text.get_secret_value() if text else "")


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


class Settings(BaseSettings):
    """The service's settings. A command-line flag overrides its variable."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: int = Field(default=8000, ge=0, le=65535)
    """The port to listen on; 0 takes any free port."""
    workers: int = Field(default=1, ge=1)
    """The number of API processes."""
    api_keys: SecretStr | None = None
    """Bearer keys, separated by commas. If there are any, each /v1 request needs one."""
    root_path: str = ""
    """The path under which a proxy serves the service, such as /shockwise."""
    cors_origins: str = ""
    """The origins whose pages may call the service, separated by commas; * is any."""
    trusted_proxies: str | None = None
    """The addresses or networks whose X-Forwarded-* headers count; by default, this machine's."""
    log_format: Annotated[Literal["json", "text"], BeforeValidator(str.lower)] | None = None
    """By default, text on a terminal and JSON elsewhere."""
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    """The least severe message to log; `info` logs each request."""
    body_limit_mib: int = Field(default=64, ge=1)
    """The size of the largest request body, in MiB."""
    waiting_limit: int = Field(default=128, ge=0)
    """The most requests that may wait in one process to be read; likewise solved, and drawn."""
    data_dir: Path = Field(default_factory=lambda: user_data_path("shockwise", appauthor=False))
    """The folder of the SQLite job database."""
    database_url: SecretStr | None = None
    """A PostgreSQL database to keep jobs in, in place of SQLite."""
    job_workers: int = Field(default=1, ge=0)
    """The number of worker processes. Each runs one job at a time."""
    job_time_limit: float = Field(default=3600, gt=0, allow_inf_nan=False)
    """The seconds that one attempt at a job, or all the parts of a split job, may take."""
    job_split_seconds: float = Field(default=1, gt=0, allow_inf_nan=False)
    """A simulation or a bootstrap with more work left than this is split; a part takes up to 5×."""
    job_queue_limit: int = Field(default=1000, ge=1)
    """The most jobs that may wait for a worker."""
    job_retention_days: float = Field(default=30, ge=0, le=36500)
    """How long a finished job is kept; 0 is for ever."""
    job_takeover_seconds: float = Field(default=15, ge=2, le=86400)
    """How long a worker may be silent before another takes its job."""

    def key_list(self) -> list[str]:
        return _split_keys(self.api_keys)

    def origin_list(self) -> list[str]:
        return _split(self.cors_origins)

    def secrets(self) -> list[str]:
        """What no log may show: the keys, and the database's password as written and as meant."""
        url = self.database_url.get_secret_value() if self.database_url else ""
        written = re.findall(r"://[^:/]*:(.+)@", url) + re.findall(r"password=([^&]+)", url)
        return [*self.key_list(), *written, *map(unquote, written)]

    @field_validator("port", mode="before")
    @classmethod
    def _ignores_a_service_link(cls, port: object) -> object:
        """Kubernetes sets SHOCKWISE_PORT=tcp://... wherever a service is named `shockwise`."""
        is_link = isinstance(port, str) and port.startswith(("tcp://", "udp://", "sctp://"))
        return cls.model_fields["port"].default if is_link else port

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        path = path.rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII):
            raise ValueError("write it as a path, such as /shockwise")
        # A request that had lost such a prefix would look as if it still had it.
        if re.match(r"/(v1|docs|web|healthz|readyz|metrics|openapi\.json)(/|$)", path):
            raise ValueError("it must not begin with one of the service's own paths")
        return path

    @field_validator("cors_origins")
    @classmethod
    def _holds_origins(cls, text: str) -> str:
        origins = [origin.lower().removesuffix("/") for origin in _split(text)]
        if not all(re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/*\s]+", each) for each in origins):
            raise ValueError("write it as https://host or https://host:port, with commas, or as *")
        return ",".join(origins)

    @field_validator("trusted_proxies")
    @classmethod
    def _holds_networks(cls, text: str | None) -> str | None:
        if text is None or text == "*":
            return text
        try:
            return ",".join(str(ipaddress.ip_network(each)) for each in _split(text))
        except ValueError:
            raise ValueError("write it as 10.0.0.7 or 10.0.0.0/8, with commas, or as *") from None

    @field_validator("api_keys")
    @classmethod
    def _holds_keys(cls, text: SecretStr | None) -> SecretStr | None:
        keys = _split_keys(text)
        is_usable = keys and all(re.fullmatch(r"[!-~]+", key) and '"' not in key for key in keys)
        if text is not None and not is_usable:
            raise ValueError("write it as KEY or KEY,KEY: ASCII, with no space or quote in a key")
        return text

    @field_validator("database_url")
    @classmethod
    def _names_a_postgresql_database(cls, url: SecretStr | None) -> SecretStr | None:
        form = r"postgres(ql)?(\+psycopg)?://(.*@)?(\[.+\]|[^:/@]*)(:\d+)?/[^/?@]+(\?.*)?"
        if url and not re.fullmatch(form, url.get_secret_value()):
            raise ValueError("write it as postgresql://user:password@host:port/database")
        # The driver would take the rest of the password for a host, and name it in its errors.
        if url and re.match(r"[^:]+://[^:/]*:[^@]*@[^?]*@", url.get_secret_value()):
            raise ValueError("write an @ in the password as %40")
        return url
