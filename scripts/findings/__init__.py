"""The evidence for `tfi rules` in docs/evidence.md."""
