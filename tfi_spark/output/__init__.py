"""The result, its report, and the folder that they are stored in."""
