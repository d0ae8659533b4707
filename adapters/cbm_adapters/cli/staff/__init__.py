"""The commands of the duty shift and the technicians. Most do what a part of the page does.

A command that shows something reads a copy of the post in memory (`cli/posts.py`). A command that
records something (`actions.py`, `shelf.py`, `windows.py` and `window_job.py`) turns its arguments
into a `Request`, and passes that to `cbm_daemon.post.staff.act`. The page does the same, so both
apply the same checks.
"""
