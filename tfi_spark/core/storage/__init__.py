"""Listing, moving and small reads and writes, on any file system that Spark can write to."""
