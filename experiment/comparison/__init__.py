"""The numbers of a comparison. Nothing here draws or formats."""
