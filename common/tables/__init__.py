"""Tables as people and spreadsheets save them: CSV and xlsx, with their spellings of numbers and times."""
