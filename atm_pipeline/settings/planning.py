"""Costs, the load policy, and the limits on orders."""

from math import gcd
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from atm_pipeline.settings.section import Section

Policy = Literal["robust", "expected_cost", "upper_bound"]
MOST_STEPS = 10_000_000  # every amount that the cassettes can hold is listed in memory


class CostSettings(Section):
    """What too much and too little cash cost. The defaults are the paper's."""

    holding_rate: float = Field(default=0.001, gt=0)
    """c: interest on one unit of unused cash for a week."""
    stockout_penalty: float = Field(default=10, ge=0)
    """h: the fixed cost of an ATM running out in a week."""
    dissatisfaction_rate: float = Field(default=0.005, ge=0)
    """g: the cost of one unit of demand that was not met."""


class PlanSettings(Section):
    """How a forecast becomes a load."""

    policy: Policy = "robust"
    """The rule that sets each load."""
    min_service_level: float | None = Field(default=None, gt=0, le=0.999)
    """For `expected_cost`: the least chance that a load lasts its week, such as 0.95."""
    weekly_budget: float | None = Field(default=None, gt=0)
    """The most that all loads of one week may add up to."""

    @model_validator(mode="after")
    def _service_level_has_its_policy(self) -> Self:
        if self.min_service_level is not None and self.policy != "expected_cost":
            raise ValueError(
                f'min_service_level needs policy = "expected_cost". Under "{self.policy}", '
                "raise [forecast] coverage for safer loads"
            )
        return self


class MachineSettings(Section):
    """What one model of ATM holds."""

    capacity: float | None = Field(default=None, gt=0)
    """The most cash a machine holds, where the register gives no `capacity`."""
    denominations: tuple[PositiveInt, ...] = ()
    """The note in each cassette, such as `[200, 200, 100, 50]`. Loads then come in whole bundles."""
    note_mix: tuple[PositiveFloat, ...] = ()
    """Each cassette's share of a load's value, adding up to 1. By default all get equally many notes."""
    bundle_size: PositiveInt = 100
    """Notes in a bundle."""
    notes_per_cassette: PositiveInt | None = None
    """Notes that fit in one cassette. Required with `denominations`."""
    deposit_capacity: float | None = Field(default=None, gt=0)
    """The most that the deposit bin holds, where the register gives no `deposit_capacity`."""
    recycle_share: float = Field(default=0, ge=0, le=1)
    """The share of deposits that can be paid out again, where the register gives no `recycle_share`."""

    @model_validator(mode="after")
    def _cassettes_are_whole(self) -> Self:
        if not self.denominations:
            if self.note_mix or self.notes_per_cassette:
                raise ValueError("cassettes need denominations, such as denominations = [200, 100, 50]")
            return self
        if self.notes_per_cassette is None:
            raise ValueError("denominations needs notes_per_cassette, such as notes_per_cassette = 2500")
        if self.notes_per_cassette < self.bundle_size:
            raise ValueError(f"notes_per_cassette must hold at least one bundle of {self.bundle_size} notes")
        if self.note_mix and len(self.note_mix) != len(self.denominations):
            raise ValueError(f"note_mix needs one share for each of the {len(self.denominations)} cassettes")
        if self.note_mix and abs(sum(self.note_mix) - 1) > 0.011:  # three times 0.33 will do
            raise ValueError(f"note_mix must add up to 1, not {sum(self.note_mix):g}")
        bundles = self.notes_per_cassette // self.bundle_size
        if bundles * sum(self.denominations) // gcd(*self.denominations) > MOST_STEPS:
            raise ValueError(
                f"these cassettes allow over {MOST_STEPS:,} different loads. Check denominations and "
                "notes_per_cassette, or raise bundle_size"
            )
        return self


class OrderSettings(MachineSettings):
    """Limits, cassettes and the way cash is delivered."""

    insurance_limit: float | None = Field(default=None, gt=0)
    """The most cash a machine is insured for, where the register gives no `insurance_limit`."""
    delivery: Literal["swap", "top_up"] = "swap"
    """Whether the crew brings the whole load, or adds to the cash that is left."""
    top_up_reach: float = Field(default=0.9, ge=0.5, le=1)
    """With `top_up`: the share of visits at which the cash brought is enough to reach the load."""
    models: dict[str, MachineSettings] = Field(default={})
    """For each `model` in the register, as `[orders.models.NAME]`: its own `capacity`, `denominations`,
    `note_mix`, `bundle_size`, `notes_per_cassette`, `deposit_capacity` and `recycle_share`. Keys left out are
    those of `[orders]`."""

    @model_validator(mode="before")
    @classmethod
    def _models_inherit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("models"), dict):
            return given
        shared = {key: given[key] for key in MachineSettings.model_fields if key in given}

        def completed(own: Any) -> Any:
            if not isinstance(own, dict):
                return own
            # The network's note mix belongs to the network's cassettes.
            return shared | ({"note_mix": ()} if "denominations" in own else {}) | own

        return given | {"models": {name: completed(own) for name, own in given["models"].items()}}

    @property
    def all_denominations(self) -> list[int]:
        """Every note that some machine takes, the largest first."""
        machines = (self, *self.models.values())
        return sorted({note for machine in machines for note in machine.denominations}, reverse=True)
