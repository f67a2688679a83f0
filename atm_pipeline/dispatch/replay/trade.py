"""The trade between cost and availability: the same mornings, as if a dry day cost less or more."""

import pandas as pd

from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.replay.mornings import Desk
from atm_pipeline.dispatch.replay.outcomes import outcome, totals
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.machines import Rates
from atm_pipeline.dispatch.tables import REPLAY_TRADE
from atm_pipeline.forecast.daily.morning import visit_settings
from atm_pipeline.tables import Result

FACTORS = (0.1, 0.3, 3.0, 10.0)  # the other costs of a dry day that are tried, as multiples


def plain_desks(stretch: Stretch, factors: tuple[float, ...], by_van: float = 0.0) -> list[Desk]:
    """Without routes, at the configured cost and then at each multiple. A visit costs `by_van` more."""
    rules, dry_day = visit_settings(stretch.inputs.settings), Rates.of(stretch.inputs.settings).dry_day
    costs = dry_day, *(factor * (dry_day or rules.cost) for factor in factors)
    return [Desk(stretch, PlainCarrier.under(rules, by_van), cost) for cost in costs]


def trade_of(stretch: Stretch, desks: list[Desk], by_van: float) -> Result:
    """REPLAY_TRADE, once these desks have lived through the mornings."""
    points = [
        totals(outcome(stretch, desk.loads, desk.carrier, by_van=by_van))
        | {"dry_day_cost": desk.dry_day_cost, "configured": desk is desks[0]}
        for desk in desks
    ]
    return Result(REPLAY_TRADE.conform(pd.DataFrame(points).sort_values("dry_day_cost")))
