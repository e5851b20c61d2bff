"""What a stream of an XDF file says about itself."""

from typing import Any


def stated_rate(stream: dict) -> float:
    return float(field(stream["info"], "nominal_srate") or 0)


def is_text(stream: dict) -> bool:
    return field(stream["info"], "channel_format") == "string"


def field(element: Any, name: str, every: bool = False) -> Any:
    """pyxdf gives each XML element as a list of its occurrences."""
    found = (element or {}).get(name) or []
    return found if every else next(iter(found), None)
