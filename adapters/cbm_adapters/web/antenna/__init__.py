"""The geometry of the drawings of an antenna: its face, and its pattern."""
