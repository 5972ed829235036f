"""A module for each method, with its steps and its report figures. `catalog` finds them by name."""
