"""What the whole post knows of its modules: their lots, their ways, and the events about them."""
