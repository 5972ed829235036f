"""One short story for each job: read, profile, mine, certify, write."""
