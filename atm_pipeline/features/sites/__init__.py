"""What the register says of each ATM: where it stands, and when it is in service."""
