"""The spans of time by which reports and readings are judged."""

TOGETHER_HOURS = 1.0
"""Reports so close may have one cause. Some meters show only whole hours."""
DAY_HOURS = 24.0
"""What has lasted so long is believed. Readings and clocks may disagree by as much."""
PAUSE_HOURS = 192.0
"""The longest gap between regular reports: a week, and a day to spare."""
MONTH_HOURS = 720.0
YEAR_HOURS = 8760.0
RECORD_WAIT_HOURS = 2160.0
"""For so long staff are asked to record work."""
STEADY_REPORTS = 10
"""After so many regular reports, the next is expected to be regular too."""
RUN_REPORTS = 3
"""So many reports that agree with each other are no accident."""
