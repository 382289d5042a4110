"""Settings that note which of them are read. A setting that the scenario was built without has no effect."""

from functools import partial
from typing import Any, cast

from configs.fields import Section
from configs.schema import Settings


class _Reader:
    def __init__(self, section: Section, prefix: str, keys: set[str]) -> None:
        self._section, self._prefix, self._keys = section, prefix, keys

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self._section):  # A method or a property, whose own reads count too.
            member = getattr(type(self._section), name)
            return member.__get__(self) if isinstance(member, property) else partial(member, self)
        if isinstance(value := getattr(self._section, name), Section):
            value = _Reader(value, f"{self._prefix}{name}.", self._keys)
        else:
            self._keys.add(self._prefix + name)
        setattr(self, name, value)
        return value


def noting_reads(settings: Settings, keys: set[str]) -> Settings:
    """A stand-in for the settings, which adds the key of each value that is read to `keys`."""
    return cast(Settings, _Reader(settings, "", keys))
