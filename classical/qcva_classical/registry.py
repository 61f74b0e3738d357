"""Named collections of products, models, encodings, methods and backends."""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import Generic, TypeVar

from qcva_classical.errors import InputError, unknown

T = TypeVar("T")
V = TypeVar("V")


@cache
def _load_plugins() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group="qcva.plugins"):
        entry.load()


class Registry(Generic[T]):
    """Items by name. A module in one of `packages`, or a `qcva.plugins` entry point, registers on import.

    A lookup first imports only the module named after the item, so a run loads little else.
    """

    def __init__(self, what: str, *packages: str) -> None:
        self.what = what
        self._packages = packages
        self._items: dict[str, T] = {}

    def add(self, name: str, item: T) -> None:
        self._items[name] = item

    def register(self, name: str) -> Callable[[V], V]:
        """A decorator that adds its class or function under `name`."""

        def decorate(item: V) -> V:
            self.add(name, item)  # type: ignore[arg-type]
            return item

        return decorate

    def names(self) -> list[str]:
        self._import()
        return sorted(self._items)

    def __contains__(self, name: str) -> bool:
        if name not in self._items:
            self._import(only=name.replace("-", "_"))
        if name not in self._items:
            self._import()
        return name in self._items

    def __getitem__(self, name: str) -> T:
        if name not in self:
            raise InputError(unknown(self.what, name, self._items))
        return self._items[name]

    def _import(self, only: str | None = None) -> None:
        for package in self._packages:
            for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
                if only in (None, module.name) and not module.name.startswith("_"):
                    importlib.import_module(f"{package}.{module.name}")
        if only is None:
            _load_plugins()
