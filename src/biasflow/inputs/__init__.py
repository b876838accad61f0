"""Reading files of tables and of text."""
