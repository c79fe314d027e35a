"""The command line: one module for each verb. Each imports the heavy libraries when run."""
