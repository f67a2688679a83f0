"""All that a morning's decision rests on."""
