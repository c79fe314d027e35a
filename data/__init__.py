"""The data set: `v1/` is what the prover wrote, from the transcriptions in `source/`."""

from pathlib import Path

DIRECTORY = Path(__file__).parent / "v1"
SOURCE = Path(__file__).parent / "source"
