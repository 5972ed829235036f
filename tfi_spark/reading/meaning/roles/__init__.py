"""Which column is the basket, the item, its name and the customer, from how sampled columns depend on each other."""
