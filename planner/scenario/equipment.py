"""The price list of a scenario: the devices and transfer switches that may be bought."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planner.network.settings import ANY_CASE, Section

FUSE_MAX_LOAD_KW = 1000.0
DeviceKind = Annotated[Literal["breaker", "recloser", "fuse", "switch"], ANY_CASE]


class Without(Section):
    kinds: list[Annotated[Literal["breaker", "recloser", "fuse", "switch", "tie"], ANY_CASE]] = (
        Field(
            default_factory=list,
            description="The kinds of device to remove before the study. The word tie removes all "
            "ties.",
        )
    )
    ids: list[str] = Field(
        default_factory=list,
        description="The ids of the devices and ties to remove before the study.",
    )
    loops: bool = Field(
        default=False, description="Whether every closed loop is opened, so that it becomes a tie."
    )


class Equipment(Section):
    name: str = Field(min_length=1, description="A unique name.")
    kind: Annotated[Literal["switch", "recloser", "fuse", "tie"], ANY_CASE] = Field(
        description="The kind of equipment."
    )
    switching_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The hours from the fault until it has been operated. The default is the "
        "setting switching_h.",
    )
    switching_success: float = Field(
        default=1, ge=0, le=1, description="The chance that it is operated at its switching time."
    )
    fallback_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The hours until a crew operates it, if remote control has failed. The "
        "default is the setting switching_h.",
    )
    reset_h: float | None = Field(
        default=None,
        ge=0,
        le=8760,
        description="The hours until supply can return through it after it has tripped. The "
        "default is the switching time for a fuse, and 0 for a recloser.",
    )
    capital: float | None = Field(
        default=None, ge=0, le=1e15, description="Its price, including installation."
    )
    life_years: float = Field(default=20, ge=1, description="The life of what the capital buys.")
    upkeep: float = Field(
        default=0, ge=0, le=1, description="Its yearly maintenance, as a share of the capital."
    )
    annual_cost: float | None = Field(
        default=None,
        ge=0,
        le=1e15,
        description="Its whole cost for one year. Give this in place of capital, life_years and "
        "upkeep.",
    )
    move_cost: float | None = Field(
        default=None,
        ge=0,
        le=1e15,
        description="The price of moving it to another site in a schedule. Without this price, "
        "it is never moved.",
    )
    max_load_kw: float | None = Field(
        default=None,
        ge=0,
        description="The most peak load that may lie downstream of it. The default is "
        f"{FUSE_MAX_LOAD_KW:,.0f} for a fuse under the fuse rules, and otherwise no limit.",
    )
    branch_types: list[str] | None = Field(
        default=None,
        min_length=1,
        description="The types of branch on which it may stand. The default is all types.",
    )
    needs: DeviceKind | None = Field(
        default=None,
        description="For a retrofit: a breaker, recloser, fuse or switch that must already stand "
        "at that end of the branch.",
    )

    @model_validator(mode="after")
    def _a_tie_has_no_branch(self) -> Self:
        if self.kind == "tie" and (self.max_load_kw, self.branch_types, self.needs) != (None,) * 3:
            raise ValueError(
                "max_load_kw, branch_types and needs have no effect on a tie. Remove them"
            )
        return self

    @model_validator(mode="after")
    def _times_fit_the_kind(self) -> Self:
        if self.kind in ("switch", "tie") and self.reset_h is not None:
            raise ValueError(f"a {self.kind} does not trip, so it has no reset_h. Remove it")
        if self.kind == "tie" and (self.switching_success < 1 or self.fallback_h is not None):
            raise ValueError(
                "switching_success and fallback_h are not for a tie. Give the chance that it can "
                "be used as its availability, in the table ties"
            )
        return self

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.capital is None) == (self.annual_cost is None):
            raise ValueError("it needs exactly one price. Give either capital or annual_cost")
        if self.capital is None and self.model_fields_set & {"life_years", "upkeep"}:
            raise ValueError(
                "life_years and upkeep have no effect on annual_cost. Remove them, or give capital"
            )
        return self
