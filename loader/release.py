"""The version of lipbench itself. The data set and the file formats have their own."""

VERSION = "2.0.0"
