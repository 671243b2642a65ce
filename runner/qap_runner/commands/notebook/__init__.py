"""Classes and instances that exist only in a Python session, as the files that a config names."""
