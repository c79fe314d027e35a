"""Reading submissions in all their formats into rows."""
