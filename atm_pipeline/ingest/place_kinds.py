"""Which places count as points of interest, and whether each is social, work or transport."""

import re
from collections.abc import Mapping

from atm_pipeline.ingest.vocabulary import terms, words_and_pairs

# A map object is a point of interest if it has one of these keys, with a value that is not FURNITURE.
MAP_KEYS = (
    "amenity",
    "shop",
    "office",
    "tourism",
    "leisure",
    "railway",
    "aeroway",
    "public_transport",
    "highway",
)
_ONLY = {
    "railway": terms("station halt tram_stop subway_entrance"),
    "aeroway": terms("aerodrome terminal"),
    "public_transport": terms("station"),
    "highway": terms("bus_stop"),
}
FURNITURE = terms(
    """no vacant bench waste_basket waste_disposal recycling parking parking_space parking_entrance
    bicycle_parking motorcycle_parking post_box telephone vending_machine drinking_water fountain clock
    shelter toilets grit_bin hunting_stand information artwork picnic_table outdoor_seating"""
)
_PLURALS = (("s$", ""), ("es$", ""), ("ies$", "y"))
# The first kind that fits: a bus station is transport, a petrol station is not.
_KINDS = {
    "atm": terms("atm cashpoint cashmachine bankomat"),
    "other": terms("fuel petrol gas gasstation charging power"),
    "work": terms(
        """work office business plaza company factory industrial government governmental townhall courthouse
        embassy police firestation postoffice bank school kindergarten college university education hospital
        clinic library coworking publicbuilding"""
    ),
    "transport": terms(
        """transport transportation transit station port harbour harbor pier terminal airport aerodrome ferry
        bus metro subway train railway tram halt taxi"""
    ),
    "social": terms(
        """social restaurant cafe cafeteria coffee bar pub biergarten fastfood food icecream bakery nightclub
        casino cinema theatre theater shop shopping store retail mall supermarket market marketplace grocery
        pharmacy hotel hostel museum gallery artscentre communitycentre entertainment stadium"""
    ),
}


def kind_of_category(category: str) -> str:
    """atm, social, work, transport or other, from a name such as "Bus station" or "amenity=cafe"."""
    said = set(words_and_pairs(category))
    said |= {re.sub(plural, singular, word) for word in said for plural, singular in _PLURALS}
    if not said.isdisjoint({"shop", "store"}):  # an office supplies shop is a shop
        return "social"
    return next((kind for kind, known in _KINDS.items() if not known.isdisjoint(said)), "other")


def kind_of_tags(tags: Mapping[str, str]) -> str | None:
    """The kind of a map object, or None if it is no point of interest."""
    kinds = []
    for key in MAP_KEYS:
        value = tags.get(key)
        if value is None or value in FURNITURE:
            continue
        if key in _ONLY:
            kinds += ["transport"] * (value in _ONLY[key])
        else:
            kinds.append({"shop": "social", "office": "work"}.get(key) or kind_of_category(value))
    return next((kind for kind in kinds if kind != "other"), "other") if kinds else None
