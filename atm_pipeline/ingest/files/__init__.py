"""Files and queries to grids of text. Nothing here knows what the cells mean."""
