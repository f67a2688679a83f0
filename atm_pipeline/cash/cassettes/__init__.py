"""The cash in each cassette, and the mix of notes that each machine pays. Cassettes of one note are one."""
