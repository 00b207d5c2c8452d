"""The `[[limits]]` entries: how much each satellite may transfer in a pass, an orbit or a night."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ...common.settings import Settings


class LimitSettings(Settings):
    per: Literal["pass", "orbit", "night"]
    max_transfers: int | None = Field(default=None, ge=0, le=10**9)
    max_s: float | None = Field(default=None, ge=0, le=1e15)
    station: str | None = None
    """Only its transfers count."""

    @model_validator(mode="after")
    def _check_amounts(self) -> Self:
        if self.max_transfers is None and self.max_s is None:
            raise ValueError("limits nothing; give max_transfers, max_s or both")
        return self

    @property
    def label(self) -> str:
        """Such as "1 transfer and 300 s to Paris in each pass"."""
        count, whose = self.max_transfers, f" to {self.station}" if self.station else ""
        amounts = [] if count is None else [f"{count:,} transfer{'s' * (count != 1)}"]
        amounts += [] if self.max_s is None else [f"{self.max_s:,g} s of transfer"]
        return f"{' and '.join(amounts)}{whose} in each {self.per}"
