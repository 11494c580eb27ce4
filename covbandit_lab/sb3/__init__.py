"""Other libraries' agents."""
