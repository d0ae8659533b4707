"""What an assessment warns of: a model that does not fit, and a promise that cannot be kept."""
