"""`PracticalABSE`: `agent` eliminates arms, `tree` holds the partition, `splits` chooses cuts."""
