"""From what the user passes to what the user gets back."""
