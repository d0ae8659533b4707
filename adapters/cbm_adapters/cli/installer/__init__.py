"""The commands that set a post up and keep it running.

An installer meets them in about this order:

1. `demo.py` shows the product on a simulated array.
2. `setup.py` writes and checks a configuration.
3. `listen.py` shows what BSKK's messages would become.
4. `transfer.py` imports the post's journal, with the help of `dry_run.py` and `sync.py`.
5. `users.py` and `notify_test.py` set up sign-in and test the alerts.
6. `run.py` starts the daemon.
7. `backup.py` and `upgrade_preview.py` look after the database from then on.
"""
