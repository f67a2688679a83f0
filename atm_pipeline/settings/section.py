"""The base of every section of atm.toml."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    """Each key's docstring is its entry in docs/settings.md."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = list(cls.model_fields)
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise UnknownKey(key, get_close_matches(key.lower(), known, n=1, cutoff=0)[0])
        return given


class UnknownKey(ValueError):
    def __init__(self, key: str, nearest: str) -> None:
        super().__init__(f'unknown key "{key}". Did you mean "{nearest}"?')
        self.key = key
