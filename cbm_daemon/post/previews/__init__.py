"""What the page would say after things that have not happened.

Nothing here decides anything. A trial (`trial.py`) gives made-up events to a copy of the whole
post, and the result is read off that copy. What-if (`what_if.py`) and the preview of a staff action
(`post/staff/consequences.py`) both use a trial, so whatever joins the decision joins them too.
"""
