"""What the algorithms share: checks, the common methods, bins, compilation and files."""
