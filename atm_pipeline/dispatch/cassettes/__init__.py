"""What each cassette means for a morning: the notes to load, the risk of an empty one, and its cost."""
