from dataclasses import replace

from atm_pipeline.report.daily.crews import crew_stops
from atm_pipeline.report.daily.orders_page import sheets_html
from atm_pipeline.tables import Result
from atm_pipeline_tests.report.daily.mornings import morning


def test_every_stop_shows_its_name_address_and_hours_as_text():
    made = morning(routed=True)
    register = made.table("atm_locations").assign(
        name="Fish & Chips", address="1 <High> Street", opening_hours="09:00-12:00, 13:00-17:00"
    )
    made = replace(made, results=made.results | {"atm_locations": Result(register)})
    stops = crew_stops(made)
    html = sheets_html(made, stops)
    for shown in ("Fish &amp; Chips", "1 &lt;High&gt; Street", "open 09:00-12:00, 13:00-17:00"):
        assert html.count(shown) >= len(stops) > 0
