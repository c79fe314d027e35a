"""Exact algebra, Taylor enclosures, Newton and bounded work. Nothing here knows of problems."""
