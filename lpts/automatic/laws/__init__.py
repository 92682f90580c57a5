"""The law of the values around the members' forecast."""
