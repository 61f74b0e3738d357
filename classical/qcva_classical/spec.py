"""The base of every frozen input object. Its fields are the keys of the problem file."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, ValidationError, model_serializer

from qcva_classical.errors import InputError, unknown
from qcva_classical.registry import Registry


class _KeyedError(InputError):
    """Bad input at a key, which grows into a path as the error leaves nested objects."""

    def __init__(self, key: tuple[str | int, ...], reason: str) -> None:
        super().__init__(key, reason)
        self.key, self.reason = key, reason

    def __str__(self) -> str:
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return f"{path.lstrip('.')}: {self.reason}" if path else self.reason


def _first_fault(error: ValidationError) -> InputError:
    fault = error.errors()[0]
    key, cause = fault["loc"], fault.get("ctx", {}).get("error")
    if isinstance(cause, _KeyedError):
        return _KeyedError((*key, *cause.key), cause.reason)
    if cause is not None:
        return _KeyedError(key, str(cause))
    if fault["type"] == "missing":
        return _KeyedError(key, "this key is required; add it")
    return _KeyedError(key, f"{fault['msg'].replace('Input', 'it', 1)}, but is {fault['input']!r:.80}")


def _key(text: str) -> str:
    return "_".join(text.lower().replace("-", " ").split())


class Spec(BaseModel):
    """A validated, frozen value. Bad input raises `InputError`, with the key and the value."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: Any) -> None:
        known = type(self).model_fields
        keyed: dict[str, Any] = {}
        for name, value in fields.items():
            if _key(name) not in known:
                raise _KeyedError((), unknown("key", name, known))
            if _key(name) in keyed:
                raise _KeyedError((), f"the key {_key(name)!r} is given twice, in different spellings")
            keyed[_key(name)] = value
        try:
            super().__init__(**keyed)
        except ValidationError as error:
            raise _first_fault(error) from None

    # pydantic's own equality also compares cached properties, which may be arrays.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and type(other) is type(self) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(type(self))

    def _values(self) -> list[Any]:
        return [getattr(self, name) for name in type(self).model_fields]

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    def one_of(self, *names: str, required: bool = True) -> str | None:
        """The one of these alternative keys that is given."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} are both given; keep one")
        if required and not given:
            raise InputError(f"give one of {', '.join(names)}")
        return given[0] if given else None


class Variant(Spec):
    """A spec that a file picks with its `type` key."""

    kind: ClassVar[str] = ""

    @model_serializer(mode="wrap")
    def _with_type(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {"type": self.kind, **dump(self)}


V = TypeVar("V", bound=Variant)
C = TypeVar("C")


class Variants(Registry[type[V]]):
    """The classes that a `type` key may name."""

    def register(self, name: str) -> Callable[[C], C]:
        def decorate(cls: Any) -> Any:
            cls.kind = name
            self.add(name, cls)
            return cls

        return decorate

    def build(self, value: Any) -> Any:
        """The object that a file's section describes. An object passes through."""
        if not isinstance(value, Mapping):
            return value
        fields = {key: item for key, item in value.items() if _key(key) != "type"}
        names = [item for key, item in value.items() if _key(key) == "type"]
        if len(names) != 1:
            raise InputError(f"give one `type`, from: {', '.join(self.names())}")
        return self[_key(str(names[0])).replace("_", "-")](**fields)
