"""Statistics, and their tables, figures and page."""
