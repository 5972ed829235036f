"""What `tfi rules` shows: its report, its sentences and its page."""
