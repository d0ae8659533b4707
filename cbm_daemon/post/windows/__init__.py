"""Fits the arrays' work into the windows that the post is granted."""
