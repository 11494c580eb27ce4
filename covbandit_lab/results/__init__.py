"""From finished runs to what people read.

A `dataset` turns the runs into one frame. `statistics` within a game and `across` games are plain
functions of that frame. `tables` lays them out as a `Table`, which the `report` and the other
`files` show. `results` is the front that users hold.
"""
