"""Showing a comparison as tables, an HTML page, LaTeX, CSV, SVG and PDF. Nothing is
computed here.
"""
