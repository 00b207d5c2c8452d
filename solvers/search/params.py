"""The annealer's parameters. All are relative to the instance, so one set serves any network."""

from typing import Annotated

from pydantic import Field

from ..core.interface import SearchParams, Tune


class AnnealParams(SearchParams):
    first_softness: Annotated[float, Tune(0.5, 10.0, log=True)] = Field(
        4.0, gt=0, description="Width of the soft minimum as an anneal starts, in good slots per station."
    )
    last_softness: Annotated[float, Tune(0.01, 0.3, log=True)] = Field(
        0.04, gt=0, description="Width of the soft minimum as an anneal ends."
    )
    first_temperature: Annotated[float, Tune(0.05, 2.0, log=True)] = Field(
        0.25, gt=0, description="Temperature as an anneal starts, in good slots."
    )
    last_temperature: Annotated[float, Tune(0.003, 0.1, log=True)] = Field(
        0.014, gt=0, description="Temperature as an anneal ends."
    )
    price_step: Annotated[float, Tune(0.03, 0.7, log=True)] = Field(
        0.25, ge=0, lt=1, description="How far prices move towards the stations that lag, at each stage."
    )
    pair_share: Annotated[float, Tune(0.0, 0.9)] = Field(
        0.35, ge=0, le=1, description="Share of moves that also repay the losing station in another pass."
    )
    moves_per_piece: Annotated[float, Tune(50.0, 5000.0, log=True)] = Field(
        500.0, ge=1, description="Length of one anneal, per piece: a slot and the switch after it."
    )
    span_pieces: Annotated[float, Tune(150.0, 2000.0, log=True)] = Field(
        600.0, ge=1, description="Pieces annealed together with ten stations; about eight UK weeks."
    )
