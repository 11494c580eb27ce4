"""Problems given by a formula, and the catalog of names."""
