"""The version of lipbench itself. The data set and the file formats have their own."""

VERSION = "1.5.0"
