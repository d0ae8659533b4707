"""The parts of the running daemon, written against small Protocols."""
