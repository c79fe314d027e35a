"""The command line. A verb's module is imported only when that verb is given."""
