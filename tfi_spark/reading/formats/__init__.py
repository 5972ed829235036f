"""From bytes to a table. Each format hands its columns and a sample to `meaning`."""
