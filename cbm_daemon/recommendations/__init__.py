"""One recommendation's whole life: opening, worsening and closing."""
