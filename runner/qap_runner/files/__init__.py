"""Paths, and writing files safely, whatever they hold."""
