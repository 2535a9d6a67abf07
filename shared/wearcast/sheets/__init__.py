"""The rows and numbers of spreadsheets, as people save them."""
