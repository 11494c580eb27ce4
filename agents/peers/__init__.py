"""Other libraries' learners behind `act` and `update`, a file each."""
