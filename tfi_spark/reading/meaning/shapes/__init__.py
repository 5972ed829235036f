"""What a table means. `decision` decides that for every source; each other module has one shape's evidence, and
turns its rows into items."""
