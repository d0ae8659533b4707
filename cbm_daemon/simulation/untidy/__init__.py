"""Simulates a post whose reports are imperfect, for `cbm simulate --untidy` and for tests.

Each kind of reporting fault is a `Habit`, after the flag `--habit` that switches it on.
`site.UntidySite` runs a perfect `Bskk`, keeps its events as the truth, and spoils them on their way
to the daemon. A test can then compare the daemon's conclusions with the truth.

A true failure takes this path:

1. The `reporter` decides what BSKK says. It may also report the channels under a failed supply,
   or report the unit as recovered and failed by turns.
2. The `meter` stamps each message with hours and a time, which may be wrong.
3. The `link` loses, delays or repeats the message, and delivers it as an `Arrival`.

When the crew has replaced the unit, the `logbook` records the work on time, late, wrongly or never.
Everything that is delayed waits in the `agenda`.
"""
