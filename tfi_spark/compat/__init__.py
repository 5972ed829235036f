"""Import paths and signatures of earlier releases. Nothing imports this but the package's `__init__`."""
