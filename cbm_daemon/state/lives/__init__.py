"""The record of replacements and of ended spells, and the units' lives that follow from it."""
