"""The mathematics: plain Python, NumPy and SciPy, with no Spark. docs/method.md has the proofs."""
