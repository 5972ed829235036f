"""The engine that runs in this process, on all cores, with no Java."""
