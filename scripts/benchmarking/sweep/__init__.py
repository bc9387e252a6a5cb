"""Runs the jobs in ../jobs on Dunlin and on Redis, and lists those that cost Dunlin more."""
