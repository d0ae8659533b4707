"""Alerts that reach people."""
