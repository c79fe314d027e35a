"""File formats, the expression language, and callables."""
