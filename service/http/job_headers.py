"""The request headers that bear on jobs: `Prefer` and `Idempotency-Key`."""

import re
from dataclasses import dataclass

LONGEST_WAIT = 300
"""Few proxies keep a silent connection open for longer."""

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_PREFERENCE = re.compile(rf'(?:{_QUOTED}|[^,"]|".*)+')
_NAME_AND_VALUE = re.compile(rf"\s*([^\s=;]*)\s*(?:=\s*({_QUOTED}|[^\s;]*))?")
# RFC 7240 has whole seconds, but the first release's client sends fractions.
_SECONDS = re.compile(r"[0-9]+(\.[0-9]+)?")


@dataclass(frozen=True)
class Preferences:
    """What a caller asked for in `Prefer` (RFC 7240), which says to ignore what is not known."""

    respond_async: bool
    wait: float

    @classmethod
    def parse(cls, header: str) -> "Preferences":
        values: dict[str, str] = {}
        for preference in _PREFERENCE.findall(header):
            if match := _NAME_AND_VALUE.match(preference):
                # Only the first of each name counts.
                values.setdefault(match[1].lower(), _unquoted(match[2] or ""))
        wait = values.get("wait", "")
        seconds = float(wait) if _SECONDS.fullmatch(wait) else 0
        return cls("respond-async" in values, min(seconds, LONGEST_WAIT))

    def reply_headers(self, *, is_async: bool = False, may_wait: bool = False) -> dict[str, str]:
        """`Vary`, and `Preference-Applied` for those preferences that had a bearing."""
        applied = ["respond-async"] if self.respond_async and is_async else []
        if may_wait and self.wait >= 1:
            applied.append(f"wait={int(self.wait)}")
        headers = {"Vary": "Accept, Prefer"}
        return headers | {"Preference-Applied": ", ".join(applied)} if applied else headers


def key_spellings(header: str | None) -> list[str]:
    """An idempotency key without its quotes, then as sent: jobs of formats 1 and 2 kept them."""
    return list(dict.fromkeys([_unquoted(header) or header, header])) if header else []


def _unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1]) if re.fullmatch(_QUOTED, text) else text
