"""Everything that touches the outside world, and the command line that wires it to the core."""
