"""What each kind of report is taken to mean. Bad news counts at once; good news needs proof."""
