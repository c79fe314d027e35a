"""The picture of one problem, with answers and trials."""
