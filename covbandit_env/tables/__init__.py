"""Problems given by a table. pandas is imported only from here."""
