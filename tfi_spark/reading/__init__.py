"""From files and tables, as people keep them, to one array of items per basket."""
