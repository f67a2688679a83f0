"""The files that people read: CSV, Excel and HTML."""
