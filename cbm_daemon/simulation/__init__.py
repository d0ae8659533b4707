"""A simulated BSKK, and the backtest that runs the strategies against it."""
