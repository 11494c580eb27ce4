"""Tables as people save them. pandas is imported only from here.

`reading` takes a file through `containers` (archives) and `decoding` (text), and then through
`records`, or `grid` (rows of cells) and `body` (header and data). `cells` holds a column, and
`kinds` says what it is, helped by `numbers` and `dates`. `columns`, `features` and `targets` then
make covariates and arms.
"""
