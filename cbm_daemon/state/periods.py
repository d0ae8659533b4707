"""The spans of time and the counts that the rules for reports and meter readings share.

The limits are our own choice, and were tried only on simulated posts.
"""

TOGETHER_HOURS = 1.0
"""Reports within an hour of each other may have one cause. Some meters show only whole hours."""
DAY_HOURS = 24.0
"""A recovery is believed after a day. Meters and clocks may also disagree by up to a day."""
PAUSE_HOURS = 192.0
"""The longest gap that is expected between regular reports: a week, and a day to spare."""
MONTH_HOURS = 720.0
YEAR_HOURS = 8760.0
RECORD_WAIT_HOURS = 2160.0
"""For 90 days after a failed unit works again, staff are asked to record its replacement."""
STEADY_REPORTS = 10
"""After this many regular reports, the next one is expected to be regular too."""
RUN_REPORTS = 3
"""This many reports in a row that agree with each other are not taken for an accident."""
