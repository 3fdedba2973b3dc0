"""Drivers. Each is handed its pins and offers points."""
