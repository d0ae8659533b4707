"""A simulated post as real ones are: BSKK misreports, the link drops, the crew records late."""
