"""Problems given by a table. pandas is imported only from here.

`reading` turns a file into named columns of cells, `values` reads cells as numbers or dates,
`features` and `targets` make covariates and arms of them, and `problem` puts these together.
"""
