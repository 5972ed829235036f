"""The passes over the baskets, as functions of Arrow batches that either engine runs."""
