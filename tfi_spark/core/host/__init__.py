"""What a job shares with the rest of its machine: control groups, the temporary folder, and caches."""
