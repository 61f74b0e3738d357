"""Trades laid on the model's periods."""

from qcva_classical.errors import InputError
from qcva_classical.libor.book import Flow
from qcva_classical.libor.diffusion import NEGATIVE_RATE_REMEDY, Diffusion
from qcva_classical.libor.tenors import Tenors
from qcva_classical.products import Trade
from qcva_classical.products.cap import RateOptionStrip


def flows_of(trade: Trade, tenors: Tenors, law: Diffusion) -> list[Flow]:
    assert isinstance(trade, RateOptionStrip)
    for strike, _, _ in trade.options:
        if strike < law.lowest:
            raise InputError(f"strike {strike:g} is below any lognormal rate; {NEGATIVE_RATE_REMEDY}")
    return [
        Flow(period, sign, strike, held * trade.notional * float(tenors.accruals[period]))
        for period in _periods(trade.start, trade.maturity, tenors)
        for strike, sign, held in trade.options
    ]


def _periods(start: float | None, maturity: float, tenors: Tenors) -> range:
    first = 0 if start is None else tenors.boundary(start, "start")
    periods = range(first, tenors.boundary(maturity, "maturity"))
    if not periods:
        raise InputError(f"no period of the forwards ends by maturity {maturity:g}; lengthen the trade")
    return periods
