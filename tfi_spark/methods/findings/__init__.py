"""The search for findings: rules that certainly beat each of their parts, by the limits of `witness`."""
