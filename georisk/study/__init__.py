"""Files become a validated Study. The only layer that knows users' spellings. Private."""
