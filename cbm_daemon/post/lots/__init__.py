"""Bad lots and hot places, judged over the whole record of lives. See docs/lots.md."""
