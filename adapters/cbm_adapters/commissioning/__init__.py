"""What `cbm listen` tells an installer about a message."""
