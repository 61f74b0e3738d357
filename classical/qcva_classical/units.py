"""Field types of the problem file. Each reads what a user would type, and gives a plain float."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from qcva_classical.errors import InputError


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"it should be a number, but is {str(value).lower()}")
    return value


def _recovery(value: float) -> float:
    if not 0 <= value < 1:
        hint = f"; for {value:g}% write {value / 100:g}" if 1 <= value < 100 else ""
        raise InputError(f"it should be a decimal from 0 up to 1, but is {value:g}{hint}")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
#: A rate or a spread, as a decimal.
Rate = Annotated[float, BeforeValidator(_number)]
Volatility = Annotated[Rate, Field(ge=0)]
Recovery = Annotated[float, BeforeValidator(_number), AfterValidator(_recovery)]
#: Years from today.
Time = Annotated[float, BeforeValidator(_number), Field(ge=0)]
#: Put on a `Literal` of lower-case words, to accept any letter case.
AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
