"""output/index.html: cost, saving, coverage and error across all months."""

from atm_pipeline.report.contents import TrackRecord
from atm_pipeline.report.rendering import render
from atm_pipeline.report.track_record import POLICY_NAMES, by_month, performance, scored_months


def index_html(track_record: TrackRecord, simulated: bool, has_scorecard: bool = False) -> str:
    return render(
        "index.html",
        simulated=simulated,
        has_scorecard=has_scorecard,
        months=by_month(track_record),
        past=performance(track_record, scored_months(track_record)),
        policy_names=POLICY_NAMES,
    )
