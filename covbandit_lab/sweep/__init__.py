"""From names to finished runs: planning, playing, parallel engines and the result folder."""
