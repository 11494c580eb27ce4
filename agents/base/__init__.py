"""What every agent stands on: the protocol, `BaseAgent`, checks, compiling and files."""
