"""The example files that `lipbench examples` copies."""

from pathlib import Path

DIRECTORY = Path(__file__).parent
