"""Data whose truth is known, and how the methods fare on it."""
