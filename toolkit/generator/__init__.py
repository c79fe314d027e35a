"""Generating classes of random problems.

Papers cite a class by its arguments, so the same arguments must always give the same problems. All
choices are made in integer arithmetic, which is the same on every machine.
"""
