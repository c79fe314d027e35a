"""Views of a comparison: tables, the page, LaTeX, CSV, SVG and PDF. They compute nothing."""
