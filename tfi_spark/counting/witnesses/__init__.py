"""The passes of `witness`: baskets stay with the engine, and bounded lists of pairs and sums come back."""
