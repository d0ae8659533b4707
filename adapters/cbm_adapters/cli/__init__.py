"""The `cbm` command."""
