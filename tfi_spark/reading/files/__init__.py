"""Which files an input is, and how they are cut into pieces for tasks."""
