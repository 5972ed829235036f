"""From a table to baskets, whichever format it came from."""
