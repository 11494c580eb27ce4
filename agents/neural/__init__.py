"""The neural baselines. They share `network`, which is all that uses torch, and `agent`."""
