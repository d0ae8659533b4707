"""The tasks of the running service: the broker's connection, publishing, alerts and health.

`post/` makes every decision. This package gets messages in and results out, and keeps doing so
when the broker, the database or a mail server fails. `daemon.py` starts all of the tasks on one
asyncio loop. The adapters implement the protocols `Broker` and `Link` (`link.py`), and `Channel`
(`alert_delivery.py`).

The main types are these:

- `Worker` (`worker.py`) is the thread on which the database and the arrays' states are used.
- `BrokerSession` (`broker_session.py`) connects to the broker, and reconnects. It has a `Publisher`
  (`publisher.py`), and a `SubscriptionCheck` (`subscriptions.py`) that tests each topic.
- `Inbox` (`inbox.py`) holds the messages that have been received and not yet committed.
- `AlertSender` (`alert_sender.py`) puts the alerts that are due into the `AlertOutbox`
  (`alert_outbox.py`). One `ChannelDelivery` (`alert_delivery.py`) for each notification URL sends
  them from there.
- `Health` (`health.py`) collects the service's own faults and counters.

A failure that opens an order takes this path:

1. The MQTT adapter puts the message into the `Inbox`.
2. The daemon has the `Worker` commit the event, and acknowledges the message. The post then
   decides, and stores the new order together with a row in the database's outbox.
3. The `Publisher` publishes the assessment and the order. It removes the outbox's row once the
   broker has taken the order, so that neither a crash nor a lost connection loses the order.
4. At its next review, the `AlertSender` finds an order of which nobody has been told, and queues
   an alert. Each `ChannelDelivery` tries until all of its recipients have had the alert.
5. The antenna's pattern (`pattern_keeper.py`) and the forecast of spares (`shelf_keeper.py`) are
   slow to compute, so they follow afterwards on other threads.
"""
