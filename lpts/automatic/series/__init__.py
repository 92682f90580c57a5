"""From the user's data to the series that the members read, and the way back."""
