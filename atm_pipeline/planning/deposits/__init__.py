"""The weekly plan for machines that take deposits."""
