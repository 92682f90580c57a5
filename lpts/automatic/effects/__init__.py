"""The effect of what is known about the future, which every member shares."""
