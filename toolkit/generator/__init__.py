"""Random classes of problems. A class is cited by its arguments, so nothing here may change what
they give. All choices are made in integers, which are the same on every machine."""
