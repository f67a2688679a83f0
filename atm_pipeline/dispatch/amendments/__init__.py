"""The desk's changes to single visits, and a morning's orders under them."""
