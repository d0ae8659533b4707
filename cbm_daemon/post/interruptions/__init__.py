"""Deals with whatever interrupts the daemon's record. The modules are used separately.

- `gaps.py` puts every array in doubt when events may have been missed.
- `fatal_messages.py` rejects a message that keeps killing the daemon.
- `restores.py` prepares a backup for use, so that it reuses no id of an order.
- `upgrades.py` records what a new release concludes differently from the same events.
- `old_orders.py` and `former_stock.py` reproduce what earlier releases stored or showed.
"""
