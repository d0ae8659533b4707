"""The antenna as built: where its channels lie, how they are weighted, and their pattern."""
