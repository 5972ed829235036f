"""Integer-coded baskets and itemsets, and the exact counting that links them. No Spark."""
