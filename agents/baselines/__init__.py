"""The standard baselines, one a file. All break ties at random from their seed.

`binned`, `ridge`, `neighbours` and `scoring` hold what they share or would be cluttered by.
"""
