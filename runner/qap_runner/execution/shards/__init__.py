"""Shards: parts of an experiment that run apart, each in a folder of its own."""
