"""The table that routing makes."""

from atm_pipeline.ingest.tables import ATM_ID
from atm_pipeline.tables import Column, Table

VAN_ROUTES = Table(
    "van_routes",
    "One row for each stop of each van, booked visits included. Empty without [routes].",
    (
        Column("date", "date", "The day of the route"),
        Column("depot", "text", "Where the van starts and ends"),
        Column("van", "int", "The van, numbered from 1 through all depots"),
        Column("stop", "int", "The visit's place in the van's day, from 1"),
        ATM_ID,
        Column("load", "float", "The cash in the machine when the crew leaves"),
        Column("carried", "float", "The cash that the van brings for it"),
        Column("driving_minutes", "float", "From the stop before, or the depot; and back, after the last"),
        Column("leaves_at", "float", "When the van leaves the depot, in minutes after midnight"),
        Column("arrives_at", "float", "When the stop begins, likewise"),
        Column("returns_at", "float", "When the van is back, likewise"),
        Column("breach", "text", "The limit that the route breaks", optional=True),
        Column("collected", "float", "The cash that the van keeps room to take away", optional=True),
    ),
)
