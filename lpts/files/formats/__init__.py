"""Archives, and the formats that are no plain text."""
