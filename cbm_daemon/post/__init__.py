"""All of the post's arrays against the store: intake, catching up, staff actions and alerts."""
