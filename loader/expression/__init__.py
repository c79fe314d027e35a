"""The formula language: its tree, its parser, and the code that evaluates or prints a tree."""
