"""Files that people bring and take away.

A file is read in four steps, each of which imports only those before it: `bytes`, `grid`,
`records`, and then `events` or `equipment`. `importing` puts the events into the log, and
`corrections` compares them with earlier imports. `writing` stands apart.
"""
